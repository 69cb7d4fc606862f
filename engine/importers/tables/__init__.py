"""Spreadsheets: a workbook, or a set of CSV tables."""
