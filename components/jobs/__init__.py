"""The work that runs in the background, and the rules that it runs under."""
