"""The command line. `docs/command-line.md` is its manual."""

from engine.cli.parser import main

__all__ = ["main"]
