"""Groups by index, such as patches, ages and stages, and the formulas that range over them."""
