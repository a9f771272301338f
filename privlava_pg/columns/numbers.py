"""Draws the ticks of one column: from its codes, from an anchor, or from anywhere that is valid."""

import math
from collections.abc import Sequence

import numpy as np

from privlava_pg.arrays import Ints
from privlava_pg.columns import notation, spans
from privlava_pg.columns.axis import DAY, LIMIT, LOOSE, NULL, SPECIAL, Axis
from privlava_pg.columns.cells import Line, plain_shape
from privlava_pg.columns.model import Numbers, Shape
from privlava_pg.columns.shapes import Sampler, finite_part
from privlava_pg.columns.spans import Spans

_REFITS = 4


def converted(ticks: Ints, source: Axis, target: Axis) -> Ints:
    """Ticks of one axis as ticks of another, rounded down, and NULL for the special ones."""
    ratio = source.tick / target.tick
    up, down = min(ratio.numerator, LIMIT), min(ratio.denominator, LIMIT)
    scaled = ticks if up == 1 else np.clip(ticks, -(LIMIT // up), LIMIT // up) * up
    return np.where(ticks >= SPECIAL, NULL, scaled // down)


def _add(ticks: Ints, gaps: Ints) -> Ints:
    """The sums, which stop at the ends of the line where they would overflow."""
    low, high = np.iinfo(np.int64).min + 1, SPECIAL - 1
    return np.clip(ticks, low - np.minimum(gaps, 0), high - np.maximum(gaps, 0)) + gaps


class _Source:
    """A shape with the spans that confine it."""

    def __init__(self, shape: Shape, line: Line, numbers: Numbers, constants: Sequence[str]):
        self.line = line
        rhythms = numbers.rhythms if line.axis == numbers.axis else ()
        self.coded = Sampler(shape, line.axis, rhythms)
        finite = finite_part(shape) or plain_shape(line)
        self._finite = Sampler(finite, line.axis, rhythms)
        self._reach = float(finite.lasts.max()) - float(finite.firsts.min()) + 1
        places = (notation.parse(line.axis, text) for text in constants)
        near = (math.floor(place) for place in places if place is not None)
        self._constants = np.array([0, *(tick for tick in near if abs(tick) <= LIMIT)], np.int64)

    def finite(self, count: int, rng: np.random.Generator) -> Ints:
        return self._finite.draw(np.zeros(count, np.int64), rng)

    def anything(self, count: int, daring: int, rng: np.random.Generator) -> Ints:
        """Allowed values near the usual ones or the CHECKs' constants, further with `daring`."""
        axis = self.line.axis
        whole = axis.ticks(DAY if axis.is_calendar else 60 if axis.has_clock else 1)
        near_usual = (rng.random(count) < 0.5) | (axis.is_calendar and len(self._constants) == 1)
        named = rng.choice(self._constants[int(axis.is_calendar and not near_usual.all()) :], count)
        starts = np.where(near_usual, self.finite(count, rng), named)
        steps = rng.choice(np.array([1, min(max(whole, 1), 10**15)]), count, p=[0.3, 0.7])
        reach = np.maximum(self._reach / steps, 4) * 2 ** min(daring / 2, 64)
        offsets = np.floor(np.minimum(reach, LIMIT / 2 / steps) ** rng.random(count)) - 1
        offsets *= rng.choice([-1, 1], count, p=[0.3, 0.7])
        moved = _add(starts - np.fmod(starts, steps), offsets.astype(np.int64) * steps)
        return spans.nearest(self.line.spans, moved)


class NumberSource:
    def __init__(self, numbers: Numbers, constants: Sequence[str] = ()):
        self._numbers = numbers
        axis, gap = numbers.axis, numbers.gap
        self._own = _Source(numbers.shape, Line(axis, numbers.spans), numbers, constants)
        self._gaps = (
            _Source(gap.shape, Line(axis.gaps(), gap.spans), numbers, constants) if gap else None
        )

    def draw(self, codes: Ints, anchor: Ints | None, rng: np.random.Generator) -> Ints:
        """Ticks for these codes. `anchor` is NULL for a row that has none."""
        if anchor is None:
            return self._own.coded.draw(codes, rng)
        ticks = self._after(codes, anchor, rng)
        rows = np.arange(len(ticks))
        for _ in range(_REFITS):
            rows = rows[self._fitted(ticks[rows]) != ticks[rows]]
            ticks[rows] = self._after(codes[rows], anchor[rows], rng)
        return self._fitted(ticks)

    def anything(
        self, anchor: Ints | None, count: int, daring: int, rng: np.random.Generator
    ) -> Ints:
        ticks = self._own.anything(count, daring, rng)
        if anchor is None or self._gaps is None:
            return ticks
        after = self._fitted(_add(anchor, self._gaps.anything(count, daring, rng)))
        return np.where((anchor < SPECIAL) & (rng.random(count) < 0.7), after, ticks)

    def _fitted(self, ticks: Ints) -> Ints:
        return np.where(ticks < SPECIAL, spans.nearest(self._numbers.spans, ticks), ticks)

    def _after(self, codes: Ints, anchor: Ints, rng: np.random.Generator) -> Ints:
        gap = self._numbers.gap
        assert gap is not None
        assert self._gaps is not None
        gaps = self._gaps.coded.draw(codes, rng)
        loose = gaps == LOOSE
        gaps[loose] = self._gaps.finite(int(loose.sum()), rng)
        ticks = np.where(gaps < SPECIAL, _add(anchor - np.fmod(anchor, gap.grain), gaps), gaps)
        adrift = (gaps < SPECIAL) & (anchor >= SPECIAL)
        ticks[adrift] = self._own.finite(int(adrift.sum()), rng)
        for index, pin in enumerate(gap.pins):
            ticks[gaps == SPECIAL + index] = pin
        return ticks

    def distinct(self, codes: Ints, nulls_may_repeat: bool, rng: np.random.Generator) -> Ints:
        """Ticks for all of a table's rows, moved apart, and as round as there is room for."""
        ticks = self._own.coded.draw(codes, rng)
        odd = (ticks >= SPECIAL) & ((ticks != NULL) | (not nulls_may_repeat))
        ticks[odd] = self._own.finite(int(odd.sum()), rng)
        rows = np.flatnonzero(ticks < SPECIAL)
        grain = min(self._numbers.shape.grains)
        coarse: Spans = spans.union((-(-a // grain), b // grain) for a, b in self._numbers.spans)
        if spans.size(coarse) < max(len(rows), 1):
            grain, coarse = 1, self._numbers.spans
        ticks[rows] = spans.spread(coarse, ticks[rows] // grain) * grain
        if nulls_may_repeat and spans.size(coarse) < len(rows):
            _, firsts = np.unique(ticks[rows], return_index=True)
            ticks[np.delete(rows, firsts)] = NULL
        return ticks
