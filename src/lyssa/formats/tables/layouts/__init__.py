"""Where a table's header is, and tables whose periods run across the columns."""
