"""A plan's charts and maps."""
