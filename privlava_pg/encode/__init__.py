"""Sees private rows: copies them from one snapshot and buys their domains."""
