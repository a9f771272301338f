"""The questions that are put to the real and the synthetic data."""
