"""From people's files to a feeder and a report of what was done to it, and back to a file."""
