"""The counts, areas and doses that a forecast is given."""
