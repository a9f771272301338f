"""Differentially private mirrors of PostgreSQL schemas."""
