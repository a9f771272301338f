"""Sees private rows: exact distances between a source and its mirror, for the curator alone."""
