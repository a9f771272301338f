"""Decides what to measure and fits the models. Handles exact counts only to pass them on."""
