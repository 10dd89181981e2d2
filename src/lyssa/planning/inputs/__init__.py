"""A plan's contents, its file and its defaults."""
