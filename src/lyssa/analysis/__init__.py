"""Reproduction numbers, equilibria, stability, sensitivity and comparisons."""
