"""Exact algebra at a bounded cost."""
