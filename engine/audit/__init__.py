"""The search for the worst case when units move independently."""
