"""Exact and noisy figures are different types, and only the accountant turns one into the other."""

from dataclasses import dataclass, field

import numpy as np

from privlava_pg.arrays import Floats, Ints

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
    """Scores of public candidates. One unit moves each by at most its sensitivity."""

    values: Ints = field(repr=False)
    sensitivities: Floats | float  # one for each, or one for all

    @property
    def sensitivity(self) -> float:
        return float(np.max(self.sensitivities))

    def adjusted(self, factors: Floats, handicaps: Floats) -> "ExactScores":
        """Times public factors, less public handicaps in units. Rounding adds at most 2."""
        values = np.rint(self.values * factors - handicaps * ONE).astype(np.int64)
        return ExactScores(values, self.sensitivities * factors + 2)

    def discounted(self, discounts: Floats, bonuses: Floats) -> "ExactScores":
        """Positive scores times public discounts of at most 1, then plus public bonuses in units.

        No score moves further for it, but for rounding. A discount of 0 drops its candidate.
        """
        values = np.minimum(self.values, self.values * discounts.clip(0, 1)) + bonuses * ONE
        return ExactScores(np.rint(values).astype(np.int64)[discounts > 0], self.sensitivity + 2)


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
