"""Villages and other areas, from tables, GeoJSON and shapefiles."""
