"""Steady states, and their stability."""
