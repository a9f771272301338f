"""Loads the data sets into PostgreSQL."""
