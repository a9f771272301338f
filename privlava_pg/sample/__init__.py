"""Draws coded rows from the private model. Reads no private row."""
