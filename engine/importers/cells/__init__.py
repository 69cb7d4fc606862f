"""The one reader of cells, numbers and headings, for feeders' tables and for profiles.

`files` turns a CSV file or a workbook into a `grid` of cells, `numbers` turns a cell into a
number, and `headings` turns a heading into its words and its unit.
"""
