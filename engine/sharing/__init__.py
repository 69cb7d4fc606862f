"""The ways to share out capacity. Each takes a case and an anchor, and gives polygons."""
