"""How the memory setting is shared out."""

from privlava_pg.options import Options

_FIXED_BYTES = 800 << 20
"""What a run takes whatever its size: the backend, the engine's libraries and a batch in hand."""

_LEAST_FOR_SAMPLES = 16 << 20  # a small run needs no temporary file


def room_for_rows(options: Options) -> int:
    """The bytes that arrays as long as a table may take. It is zero under a small setting."""
    return max(options.memory - _FIXED_BYTES, 0)


def room_for_samples(options: Options) -> int:
    """The bytes that synthetic codes may take. The rest of the room is for linking their rows."""
    return max(room_for_rows(options) // 4, _LEAST_FOR_SAMPLES)
