"""How the dashboard is served: its options, its stores, and where its jobs run."""
