"""One electrical model for every feeder: nodes, ports and the power flow over them."""
