"""The reproduction number, and what follows from its matrices."""
