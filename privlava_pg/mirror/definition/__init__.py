"""Gives the mirror its own copy of each object that the source is built from."""
