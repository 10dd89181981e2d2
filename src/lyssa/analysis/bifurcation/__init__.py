"""Branches of equilibria over a range of one parameter."""
