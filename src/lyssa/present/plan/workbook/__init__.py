"""A plan as sheets of a workbook."""
