"""Expressions, units, strategies and the immutable Model."""
