"""From files of meter and solar data to a feeder's day. `docs/profiles.md` is the manual.

A file becomes a `table`, whose columns have `roles`. Its `layout` gives meters, which `timeline`
cuts into days. `calendar` picks one day across all files, and `reader` hands it to the customers.
"""
