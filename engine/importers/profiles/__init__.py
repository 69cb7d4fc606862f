"""A day of demand and PV, from a CSV file or a workbook."""
