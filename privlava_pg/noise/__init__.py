"""The only way across the privacy boundary: exact figures in, noisy figures out."""
