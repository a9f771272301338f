"""Exact and noisy figures are different types, and only the accountant turns one into the other."""

from dataclasses import dataclass, field

from privlava_pg.arrays import Bools, Floats, Ints

ONE = 1 << 20
"""The weight of one whole unit. Exact figures are integers in this fixed-point scale."""


@dataclass(frozen=True)
class Label:
    """What a release is for, as the ledger shows it."""

    purpose: str
    table: str
    columns: tuple[str, ...] = ()


@dataclass(frozen=True)
class Exact:
    """Figures of a public shape, computed from private rows.

    Adding or removing one unit moves them by at most `sensitivity` in L2 norm.
    """

    values: Ints = field(repr=False)
    sensitivity: float


@dataclass(frozen=True)
class ExactScores:
    """Scores of public candidates. One unit moves each by at most `sensitivity`."""

    values: Ints = field(repr=False)
    sensitivity: float

    def among(self, chosen: Bools) -> "ExactScores":
        return ExactScores(self.values[chosen], self.sensitivity)


@dataclass(frozen=True)
class ExactCategories:
    """The weights of an open set of values, of which even the presence is private.

    One unit adds at most `ONE` to them in all, spread over at most `per_unit` values.
    """

    weights: dict[str, int] = field(repr=False)
    per_unit: int


@dataclass(frozen=True)
class Noisy:
    """Released figures, in units, with the standard deviation of the noise in each."""

    values: Floats
    sigma: float


@dataclass(frozen=True)
class NoisyCategories:
    """The values whose noisy weight, in units, reached `threshold`, sorted by value."""

    weights: dict[str, float]
    sigma: float
    threshold: float
