"""Export first: polygons, the audit and the proof, around the limits of one moment."""
