"""Drawings, as pure functions of a result."""
