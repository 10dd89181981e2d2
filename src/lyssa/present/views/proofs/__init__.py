"""Theorems and their working."""
