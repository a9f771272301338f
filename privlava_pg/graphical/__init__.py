"""The vocabulary of the graphical models, shared by both sides of the noise."""
