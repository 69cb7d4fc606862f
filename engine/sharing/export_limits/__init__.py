"""Limits in kW, for any number of moments at once. Start with `settling.py`."""
