"""A plan in words and tables, which its brief, figures and workbook share."""
