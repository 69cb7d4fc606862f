"""A day of envelopes: its moments, its intervals, and what an operator takes from them."""
