"""What an evaluation finds. None of it is private."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np

from privlava_pg.arrays import Floats

Kind = Literal["column", "pair", "parent-child", "sibling", "fan-out"]


@dataclass(frozen=True)
class Axis:
    """One side of a histogram: a column and the label of each of its bins."""

    table: str
    column: str | None  # None for the number of children
    labels: tuple[str, ...] = field(repr=False)


@dataclass(frozen=True)
class Comparison:
    """The same histogram, of one or two axes, in the source and in the mirror."""

    kind: Kind
    table: str
    axes: tuple[Axis, ...]
    real: Floats = field(repr=False)
    synthetic: Floats = field(repr=False)
    key: str | None = None  # the foreign key that joins the rows
    parent: str | None = None

    @cached_property
    def distance(self) -> float:
        """Total variation: the share of rows that would have to move for the two to agree."""
        if not (self.real.any() and self.synthetic.any()):
            return float(self.real.any() or self.synthetic.any())
        return float(np.abs(shares(self.real) - shares(self.synthetic)).sum() / 2)


@dataclass(frozen=True)
class TableEvaluation:
    table: str
    real_rows: int
    synthetic_rows: int
    comparisons: tuple[Comparison, ...]

    @property
    def size_distance(self) -> float:
        """The difference in rows, as a share of the larger table."""
        larger = max(self.real_rows, self.synthetic_rows, 1)
        return abs(self.real_rows - self.synthetic_rows) / larger


def shares(counts: Floats) -> Floats:
    return np.asarray(counts / (counts.sum() or 1))
