"""Results that follow a model over time."""
