"""Code generation and solvers."""

from lyssa.engine.fingerprint import source_fingerprint

FINGERPRINT = source_fingerprint()
"""Taken on loading, since a process keeps its old code when the files are upgraded.

Other versions of Lyssa look for it here, so it must keep this name.
"""
