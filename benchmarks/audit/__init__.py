"""Measures a lower bound on ε by telling two neighbours apart over many whole runs."""
