"""Sets of ticks, as sorted spans that include both of their ends and do not touch."""

from collections.abc import Iterable

import numpy as np

from privlava_pg.arrays import Ints

Spans = tuple[tuple[int, int], ...]


def union(spans: Iterable[tuple[int, int]]) -> Spans:
    merged: list[tuple[int, int]] = []
    for first, last in sorted(span for span in spans if span[0] <= span[1]):
        if merged and first <= merged[-1][1] + 1:
            merged[-1] = (merged[-1][0], max(last, merged[-1][1]))
        else:
            merged.append((first, last))
    return tuple(merged)


def intersect(left: Spans, right: Spans) -> Spans:
    return union((max(a, c), min(b, d)) for a, b in left for c, d in right)


def size(spans: Spans) -> int:
    return sum(last - first + 1 for first, last in spans)


def holds(spans: Spans, tick: int) -> bool:
    return any(first <= tick <= last for first, last in spans)


def nearest(spans: Spans, ticks: Ints) -> Ints:
    """Each tick if the set holds it, and otherwise the end of the span before it, or the start."""
    firsts, lasts = np.array(spans, np.int64).T
    span = np.maximum(np.searchsorted(firsts, ticks, side="right") - 1, 0)
    return np.asarray(np.clip(ticks, firsts[span], lasts[span]))


def spread(spans: Spans, ticks: Ints) -> Ints:
    """Move ticks apart within the set until they differ. They repeat only if it is too small."""
    if not len(ticks):
        return ticks
    # Ranks within the set are unsigned, since a bigint has 2 ** 64 values.
    firsts = np.array([first for first, _ in spans], np.int64)
    before = np.array([0, *(last - first + 1 for first, last in spans[:-1])], np.uint64).cumsum()
    order = np.argsort(ticks, kind="stable")
    inside = nearest(spans, ticks[order])
    span = np.searchsorted(firsts, inside, side="right") - 1
    ranks = before[span] + (inside - firsts[span]).view(np.uint64)
    index = np.arange(len(ticks), dtype=np.uint64)
    room = size(spans)
    if room <= len(ticks):
        ranks = index % np.uint64(room)
    else:
        slack = np.maximum.accumulate(np.maximum(ranks, index) - index)
        ranks = np.minimum(slack, np.uint64(room - len(ticks))) + index
    span = np.searchsorted(before, ranks, side="right") - 1
    apart = np.empty_like(ticks)
    apart[order] = firsts[span] + (ranks - before[span]).view(np.int64)
    return apart
