"""Units that move independently: the audit of any envelopes, and envelopes that pass it."""
