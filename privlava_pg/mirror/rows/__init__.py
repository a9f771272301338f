"""Turns drawn values into rows that meet every constraint, and writes each of them once."""
