"""Servers, databases and helpers that the tests share."""
