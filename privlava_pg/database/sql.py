"""Quoting. Names and values reach a statement through these functions or as parameters."""

from collections.abc import Iterable


def identifier(*parts: str) -> str:
    """A quoted name, qualified if it has several parts."""
    return ".".join('"' + part.replace('"', '""') + '"' for part in parts)


def identifiers(names: Iterable[str]) -> str:
    """A comma-separated list of quoted names."""
    return ", ".join(map(identifier, names))


def literal(text: str) -> str:
    """A string constant that reads the same whatever standard_conforming_strings says."""
    return "E'" + text.replace("\\", "\\\\").replace("'", "''") + "'"


def array_text(items: Iterable[object]) -> str:
    """The text form of a one-dimensional array, to pass as a parameter or to `literal`."""
    return "{" + ",".join(map(_element, items)) + "}"


def _element(item: object) -> str:
    if item is None:
        return "NULL"
    return '"' + str(item).replace("\\", "\\\\").replace('"', '\\"') + '"'
