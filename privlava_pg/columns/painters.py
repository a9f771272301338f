"""One column's values, for the codes that its rows have at the time."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from privlava_pg.arrays import Bools, Codes, Ints
from privlava_pg.catalog.schema import Column, Table
from privlava_pg.columns import fillers, limits, notation
from privlava_pg.columns.axis import EMPTY, MINUS_INFINITY, NULL, SPECIAL, UNBOUNDED
from privlava_pg.columns.model import Categories, Numbers, Ranges
from privlava_pg.columns.notation import Texts, join
from privlava_pg.columns.numbers import NumberSource
from privlava_pg.columns.shapes import pick
from privlava_pg.values import Values

# A wild row of a nullable column is NULL this often. NULL passes most rules, so more would win
# too many of the attempts.
_WILD_NULLS = 0.1


@dataclass(frozen=True)
class Canvas:
    """What all of a table's painters share."""

    table: Table
    codes: Mapping[str, Codes]
    count: int
    rng: np.random.Generator


@dataclass(frozen=True)
class Stroke:
    """Rows to paint. The `wild` ones may leave the model, the further the greater `daring`."""

    rows: Ints
    wild: Bools
    daring: int = 0
    fresh: bool = False  # the rows' first values will not do


class Painter(Protocol):
    def paint(self, stroke: Stroke) -> Values: ...

    def varies(self, rows: Ints) -> Bools:
        """Whether each row's codes leave a choice of values."""


def _nulls_may_repeat(table: Table, column: Column) -> bool:
    alone = (unique for unique in table.uniques if unique.columns == (column.name,))
    return limits.is_nullable(table, column) and all(unique.nulls_distinct for unique in alone)


class NumberPainter:
    def __init__(
        self,
        canvas: Canvas,
        column: Column,
        numbers: Numbers,
        anchor: Callable[[Ints], Ints] | None,
        remember: bool,
    ):
        self._rng, self._axis, self._anchor = canvas.rng, numbers.axis, anchor
        self._codes = canvas.codes[numbers.variable]
        self._source = NumberSource(numbers, limits.constants(canvas.table, column.name))
        self._nullable = limits.is_nullable(canvas.table, column)
        shape = numbers.coded
        widths = np.bincount(shape.codes, 1 + (shape.lasts > shape.firsts))
        self._varies = widths > 1
        self._distinct: Ints | None = None
        if anchor is None and limits.is_distinct(canvas.table, column.name):
            repeat = _nulls_may_repeat(canvas.table, column)
            self._distinct = self._source.distinct(self._codes, repeat, self._rng)
        self.ticks = np.full(canvas.count if remember else 0, NULL, np.int64)

    def varies(self, rows: Ints) -> Bools:
        return np.asarray(self._varies[self._codes[rows]])

    def paint(self, stroke: Stroke) -> Values:
        rows, wild, rng = stroke.rows, stroke.wild, self._rng
        anchor = self._anchor(rows) if self._anchor else None
        if self._distinct is not None and not stroke.fresh:
            ticks = self._distinct[rows]
        else:
            ticks = self._source.draw(self._codes[rows], anchor, rng)
        if wild.any():
            wild_anchor = None if anchor is None else anchor[wild]
            ticks[wild] = self._source.anything(wild_anchor, int(wild.sum()), stroke.daring, rng)
            ticks[wild & (rng.random(len(rows)) < _WILD_NULLS * self._nullable)] = NULL
        for memory in (self._distinct, self.ticks):
            if memory is not None and len(memory):
                memory[rows] = ticks
        return notation.to_values(self._axis, ticks)


class RangePainter:
    def __init__(self, canvas: Canvas, column: Column, ranges: Ranges):
        self._canvas, self._ranges = canvas, ranges
        constants = limits.constants(canvas.table, column.name)
        self._lower = NumberSource(ranges.lower, constants)
        self._upper = NumberSource(ranges.upper, constants)
        self._braces = ("{", "}") if ranges.is_multirange else ("", "")

    def varies(self, rows: Ints) -> Bools:
        return np.ones(len(rows), bool)

    def paint(self, stroke: Stroke) -> Values:
        rng, codes, wild = self._canvas.rng, self._canvas.codes, stroke.wild
        lower = self._lower.draw(codes[self._ranges.lower.variable][stroke.rows], None, rng)
        lower[wild] = self._lower.anything(None, int(wild.sum()), stroke.daring, rng)
        upper = self._upper.draw(codes[self._ranges.upper.variable][stroke.rows], lower, rng)
        stretched = wild & (rng.random(len(wild)) < 0.5)
        count = int(stretched.sum())
        upper[stretched] = self._upper.anything(lower[stretched], count, stroke.daring, rng)
        return Values(self._text(lower, upper).astype(object), lower == NULL)

    def _text(self, lower: Ints, upper: Ints) -> Texts:
        # Infinities are the only special bounds that can be out of order.
        lower = np.where((lower > NULL) & (lower != MINUS_INFINITY), UNBOUNDED, lower)
        upper = np.where((lower < SPECIAL) & (upper < lower), lower, upper)
        upper = np.where(upper == MINUS_INFINITY, UNBOUNDED, upper)
        bounds = [
            np.where(end == UNBOUNDED, "", notation.to_text(self._ranges.lower.axis, end))
            for end in (lower, upper)
        ]
        point = (lower == upper) & (lower < SPECIAL)
        opener, closer = tuple(self._ranges.brackets)
        opened = join(np.where(point, "[", opener), bounds[0])
        text = join(opened, ",", bounds[1], np.where(point, "]", closer))
        return join(self._braces[0], np.where(lower == EMPTY, "empty", text), self._braces[1])


class CategoryPainter:
    def __init__(self, canvas: Canvas, column: Column, categories: Categories):
        self._rng, self._categories = canvas.rng, categories
        self._codes = canvas.codes[categories.variable]
        self._values = np.array([*categories.values, ""], object)
        # Where no filler is valid, NULL is all that is left for the rare values.
        self._null = np.array([*(v is None for v in categories.values), not categories.fillers])
        self._rare = len(categories.values)
        self._nullable = limits.is_nullable(canvas.table, column)
        self._numbered = fillers.is_numbered(canvas.table, column.name)
        self._serial = 0
        entries = np.arange(len(categories.codes))
        self._varies = np.bincount(categories.codes, 1 + (entries == self._rare)) > 1
        self._distinct: Ints | None = None
        if limits.is_distinct(canvas.table, column.name):
            self._distinct = self._apart(_nulls_may_repeat(canvas.table, column))

    def _apart(self, nulls_may_repeat: bool) -> Ints:
        """An entry for each of the table's rows, with no value twice while values last."""
        entries = self._entries(self._codes)
        rows = np.flatnonzero(~(self._null[entries] & nulls_may_repeat))
        if self._categories.fillers:
            entries[rows] = self._rare
        elif len(values := self._rng.permutation(np.flatnonzero(~self._null[:-1]))):
            entries[rows] = np.resize(values, len(rows))
        return entries

    def _entries(self, codes: Ints) -> Ints:
        return pick(self._categories.weights, self._categories.codes, codes, self._rng)

    def varies(self, rows: Ints) -> Bools:
        return np.asarray(self._varies[self._codes[rows]])

    def paint(self, stroke: Stroke) -> Values:
        rng, wild, options = self._rng, stroke.wild, self._categories.fillers
        if self._distinct is not None and not stroke.fresh:
            entries = self._distinct[stroke.rows]
        else:
            entries = self._entries(self._codes[stroke.rows])
        if wild.any():
            # Placeholders come late where there are real categories to try.
            fill = bool(options) and (stroke.daring > 6 or len(self._categories.codes) > self._rare)
            entries[wild] = rng.integers(max(self._rare + fill, 1), size=int(wild.sum()))
        data, null = self._values[entries], self._null[entries]
        chosen = np.where(wild, rng.integers(max(len(options), 1), size=len(wild)), 0)
        for index, filler in enumerate(options):
            rows = np.flatnonzero((entries == self._rare) & (chosen == index))
            serials = self._serial + np.arange(len(rows))
            data[rows] = fillers.fill(filler, serials, self._numbered, rng)
            self._serial += len(rows)
        null |= wild & (rng.random(len(wild)) < _WILD_NULLS * self._nullable)
        return Values(data, null)
