"""How a column's values become codes, and codes become values. Reads no private row."""
