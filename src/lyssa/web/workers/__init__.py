"""The processes that do the work which pages ask for."""
