"""Global stability of an endemic equilibrium."""
