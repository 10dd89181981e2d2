"""Expressions: how they are read, built, evaluated and written down."""
