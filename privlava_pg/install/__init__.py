"""Puts privlava into a server as an extension, or into a database as plain SQL."""
