"""Where a table's cells come from: delimited text, workbooks and DataFrames."""
