"""The dashboard. Internal: scripts use `engine`."""
