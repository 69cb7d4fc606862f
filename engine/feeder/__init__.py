"""Feeders as users describe them: the file format, its checks and its topology."""
