"""Fitting and sampling in JAX, in a child process that sees only noisy counts."""
