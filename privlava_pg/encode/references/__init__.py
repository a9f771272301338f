"""Sees private rows: measures how they refer to parents other than their owners."""
