"""Sees private rows: counts marginals and assigns latent classes."""
