"""The version of the Python package, which the installed SQL must share."""

VERSION = "0.1.0"
