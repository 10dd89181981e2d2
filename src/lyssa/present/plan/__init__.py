"""A plan's brief, charts and tables."""
