"""Theorems about a model, each with a certificate that can be checked without Lyssa."""
