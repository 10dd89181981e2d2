"""Code generation and solvers."""
