"""Names for objects that move into the mirror from other schemas."""

from collections.abc import Container
from itertools import count

_MAX_BYTES = 63


def clipped(name: str, room: int = _MAX_BYTES) -> str:
    """As much of a name as PostgreSQL keeps."""
    return name.encode()[:room].decode(errors="ignore")


def free_name(schema: str, name: str, taken: Container[str]) -> str:
    """The object's own name if that is free, and otherwise one that starts with its schema's."""
    return distinct_name(clipped(f"{schema}_{name}"), taken) if name in taken else name


def distinct_name(name: str, taken: Container[str]) -> str:
    """The name, with a number after it if that is needed."""
    numbered = (clipped(name, _MAX_BYTES - 1 - len(str(n))) + f"_{n}" for n in count(2))
    return next(other for other in numbered if other not in taken) if name in taken else name
