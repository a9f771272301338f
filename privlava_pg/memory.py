"""How the memory setting is shared out."""

from privlava_pg.options import Options

_FIXED_BYTES = 800 << 20
"""What a run takes whatever its size: the backend, the engine's libraries and a batch in hand."""


def room_for_rows(options: Options) -> int:
    """The bytes that arrays as long as a table may take. It is zero under a small setting."""
    return max(options.memory - _FIXED_BYTES, 0)
