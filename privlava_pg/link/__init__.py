"""Gives synthetic rows their keys and their further parents. Reads no private row."""
