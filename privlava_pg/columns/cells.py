"""Grids on an axis. Each is built from public facts and noisy answers, never from a value."""

import datetime
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Literal

import numpy as np

from privlava_pg.columns import spans
from privlava_pg.columns.axis import DAY, SPECIAL, Axis
from privlava_pg.columns.model import Shape
from privlava_pg.columns.spans import Spans

NARROW = 64
"""A cell of at most this many ticks can be counted value by value."""

_YEARS = (1, 2, 5, 10, 20, 50, 100, 200, 500, 1000, 2000)
_MIDDLE_YEAR = 2020


@dataclass(frozen=True)
class Line:
    """Where the values of a column, or its gaps, may lie."""

    axis: Axis
    spans: Spans
    specials: tuple[int, ...] = ()
    distinct: bool = False


@dataclass(frozen=True)
class Cell:
    first: int
    last: int
    weight: float = 0.0  # noisy, in units
    sigma: float = float("inf")
    live: bool = False  # the weight is more than noise explains
    atom: bool = False  # one value, counted apart from any cell around it
    prior: float = 1.0  # its claim on weight that is known only for several cells together
    fringe: Literal["inner", "outer"] | None = None  # it joins thin cells beside the live ones

    @property
    def width(self) -> int:
        return self.last - self.first + 1

    @property
    def is_special(self) -> bool:
        return self.first >= SPECIAL

    @property
    def z(self) -> float:
        return self.weight / self.sigma

    def combined(self, weight: float, sigma: float) -> "Cell":
        """The cell with one more independent estimate of its weight."""
        old, new = self.sigma**-2, sigma**-2
        mean = (old * self.weight + new * weight) / (old + new)
        return replace(self, weight=mean, sigma=(old + new) ** -0.5)


def cut(allowed: Spans, edges: Iterable[int]) -> list[Cell]:
    """Cells that cover the spans, with a new one starting at each edge."""
    ordered = sorted(set(edges))
    return [
        Cell(start, stop - 1)
        for first, last in allowed
        for start, stop in pairwise(
            [first, *ordered[bisect_right(ordered, first) : bisect_right(ordered, last)], last + 1]
        )
    ]


def split(cell: Cell, axis: Axis, parts: float, grain: int = 1) -> list[Cell]:
    """At most about so many cells, of a round width."""
    steps = [step for step in axis.steps() if step % grain == 0]
    at = bisect_left(steps, cell.width / max(parts, 1))
    if parts < 2 or at == len(steps):
        return [Cell(cell.first, cell.last, atom=cell.atom)]
    step = steps[at]
    return cut(((cell.first, cell.last),), range(cell.first // step * step, cell.last + 1, step))


def _year(axis: Axis, year: int) -> int:
    return axis.ticks(DAY * (datetime.date(year, 1, 1) - datetime.date(1970, 1, 1)).days)


def first_grid(line: Line) -> list[Cell]:
    """Cells that grow with their distance from zero, or from the present day."""
    axis, low, high = line.axis, line.spans[0][0], line.spans[-1][1]
    if axis.is_calendar:
        years = [_MIDDLE_YEAR + sign * gap for gap in (0, *_YEARS) for sign in (-1, 1)]
        edges = [_year(axis, year) for year in (*years, 9999)]
    elif axis.kind in ("time", "timetz"):
        edges = [axis.ticks(3600 * hour) for hour in range(0, 25, 2)]
    else:
        steps = axis.steps()
        if axis.kind == "integer":
            steps += [*range(1, 10), *range(10, 101, 10)]
        edges = [*steps, *(1 - step for step in steps)]
    if sum(low < edge <= high for edge in edges) < 4:
        edges += [cell.first for cell in split(Cell(low, high), axis, 8)]
    cells = cut(line.spans, edges)
    if not axis.is_calendar and spans.holds(line.spans, 0):
        cells = cut(line.spans, [*(cell.first for cell in cells), 0, 1])
        cells = [replace(cell, atom=cell.first == 0) for cell in cells]
    return cells + [Cell(tick, tick, atom=True) for tick in line.specials]


def lookup(cells: Sequence[Cell]) -> tuple[list[int], list[int]]:
    """Cuts for width_bucket, and the cell of each bucket. Every tick gets exactly one cell.

    A tick that no cell holds goes to the cell before it, not to an atom if that can be helped.
    A special tick that has no cell goes to the heaviest.
    """
    finite = [index for index, cell in enumerate(cells) if not cell.is_special]
    heaviest = max(finite or range(len(cells)), key=lambda index: cells[index].weight)
    around = [index for index in finite if not cells[index].atom] or finite or [heaviest]
    around.sort(key=lambda index: cells[index].first)
    firsts = [cells[index].first for index in around]
    atoms = {cell.first: index for index, cell in enumerate(cells) if cell.atom}
    cuts: list[int] = []
    targets = [around[0]]
    for tick in sorted({*firsts, *atoms, *(tick + 1 for tick in atoms), SPECIAL} - {2**63}):
        before = around[max(bisect_right(firsts, tick) - 1, 0)]
        cuts.append(tick)
        targets.append(atoms.get(tick, before if tick < SPECIAL else heaviest))
    return cuts, targets


def to_shape(cells: Sequence[Cell], codes: Sequence[int]) -> Shape:
    return Shape(
        np.array([cell.first for cell in cells], np.int64),
        np.array([cell.last for cell in cells], np.int64),
        np.array([cell.weight for cell in cells], np.float64),
        np.array(codes, np.int64),
    )


def plain_shape(line: Line) -> Shape:
    cells, grain = plain_cells(line)
    return replace(to_shape(cells, [0] * len(cells)), grains=(grain,))


def plain_cells(line: Line) -> tuple[list[Cell], int]:
    """Ordinary values that the DDL allows, and their grain, for where nothing was learnt."""
    axis = line.axis
    grain = axis.ticks(60) if axis.has_clock else 1
    if axis.is_calendar:
        first, last = _year(axis, _MIDDLE_YEAR), _year(axis, _MIDDLE_YEAR + 5) - 1
    elif axis.has_clock:
        first, last = 1, axis.ticks(DAY * (10 if axis.kind == "interval" else 1)) - 1
    else:
        first, last = 1, min(max(axis.ticks(100), 100), 10**12)
        grain = max(1, last // 10_000)
    # Slide the window to the nearest values that are allowed.
    low, high = line.spans[0][0], line.spans[-1][1]
    shift = max(low - first, 0) or min(high - last, 0)
    window = spans.intersect(line.spans, ((first + shift, last + shift),))
    if not window or spans.size(line.spans) <= 10 * (last - first):
        window = spans.union((a, min(b, a + 10 * (last - first))) for a, b in line.spans)
    return [Cell(a, b, float(b - a + 1)) for a, b in window], grain
