"""Model files, and the catalog of them."""
