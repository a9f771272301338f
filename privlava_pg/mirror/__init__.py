"""Builds the target schema and fills it. Reads no private row."""
