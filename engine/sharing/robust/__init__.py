"""Robust growth: discs about the anchor, which hold when units move independently."""
