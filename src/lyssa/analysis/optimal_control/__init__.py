"""Optimal control: the problem, its conditions, its solution and the checks on it."""
