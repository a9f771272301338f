"""Sees private rows: buys each column's categories, bounds and bins."""
