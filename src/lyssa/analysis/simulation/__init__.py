"""Runs over time, by differential equations or by chance."""
