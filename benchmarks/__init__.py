"""Speed and memory, against their targets and against peers: `python -m benchmarks`."""
