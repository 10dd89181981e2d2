"""The brief: a plan as a page to read, print and sign."""
