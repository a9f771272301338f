"""Sees private rows: says what a run would do, and what the curator might change first."""
