"""pandapower networks, from their JSON."""
