"""Surveillance tables, as people save them."""
