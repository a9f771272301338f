"""Lays a table out a part at a time, so that no temporary array is as long as the table."""

from collections.abc import Iterable, Iterator
from itertools import pairwise

import numpy as np

from privlava_pg.arrays import Codes, Ints
from privlava_pg.graphical.rows import Rows
from privlava_pg.sample.spill import Spill

PART_ROWS = 1 << 20


def spans(count: int) -> list[slice]:
    """Runs that cover `count` rows. There is always one, so an empty table has its variables."""
    return [slice(at, min(at + PART_ROWS, count)) for at in range(0, max(count, 1), PART_ROWS)]


def owner_spans(sizes: Ints) -> Iterator[slice]:
    """Runs of owners whose groups have about PART_ROWS rows together, or fewer."""
    for span in spans(len(sizes)):
        parts = np.cumsum(sizes[span]) // PART_ROWS
        cuts = span.start + 1 + np.flatnonzero(np.diff(parts))
        yield from (slice(*ends) for ends in pairwise([span.start, *cuts.tolist(), span.stop]))


def joined(parts: Iterable[Rows], count: int, owner: Rows | None, spill: Spill) -> Rows:
    """The parts one after another. They have `count` rows in all."""
    parent, position, weight = (spill.zeros(count, np.int32) for _ in range(3))
    codes: dict[str, Codes] = {}
    start = 0
    for part in parts:
        span = slice(start, start + len(part))
        parent[span], position[span], weight[span] = part.parent, part.position, part.weight
        for name, column in part.codes.items():
            if name not in codes:
                codes[name] = spill.zeros(count, np.uint8)
            codes[name][span] = column
        start = span.stop
        spill.release()
    return Rows(codes, parent, position, weight, owner)
