"""Marginals, and the terms that they are over."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from privlava_pg.arrays import Floats, Ints

Whose = Literal["row", "owner", "grandowner", "first", "previous", "highest"]
SIBLINGS: tuple[Whose, ...] = ("first", "previous", "highest")

GROUP = "group"
"""A row's variable for the size of its group. It is 0 for a row without an owner."""

POSITION = "position"
"""A row's variable for its place in its group, of which only the first few are told apart."""

SIZE = "size:"
"""Starts the name of an owner's variable for the size of one of its groups."""


def class_name(index: int) -> str:
    """A row's variable for one of the latent variables of its group."""
    return f"class {index + 1}"


@dataclass(frozen=True, order=True)
class Term:
    """One axis of a marginal: a variable of the row or of a relative, perhaps coarsened.

    `first` and `previous` are earlier members of the row's own group, and `highest` is the one
    among them with the highest code. A row that lacks the relative does not count in the
    marginal.
    """

    variable: str
    size: int
    whose: Whose = "row"
    merged: tuple[int, ...] = ()  # the coarse code of each of the variable's codes

    @property
    def is_sibling(self) -> bool:
        return self.whose in SIBLINGS

    def recode(self, codes: Ints) -> Ints:
        return np.array(self.merged, np.uint8)[codes] if self.merged else codes

    def __str__(self) -> str:
        name = self.variable.removeprefix("column:") + " (coarse)" * (self.size < len(self.merged))
        return name if self.whose == "row" else f"{self.whose}'s {name}"


Scope = tuple[Term, ...]


@dataclass(frozen=True)
class Marginal:
    """An estimate of the rows' weight in each cell, in units, made from noisy counts."""

    scope: Scope
    values: Floats
    sigma: float

    def project(self, scope: Scope) -> "Marginal":
        """Sum out the other terms. `scope` keeps the order of this marginal's."""
        others = tuple(axis for axis, term in enumerate(self.scope) if term not in scope)
        summed = cells(self.scope) / cells(scope)
        return Marginal(scope, self.values.sum(others), self.sigma * math.sqrt(summed))

    def pooled(self, other: "Marginal | None") -> "Marginal":
        """The best estimate from this and an independent measurement of the same marginal."""
        if other is None:
            return self
        share = other.sigma**2 / (other.sigma**2 + self.sigma**2)
        values = share * self.values + (1 - share) * other.values
        return Marginal(self.scope, values, self.sigma * share**0.5)

    def with_margins(self, margins: Mapping[Term, Floats]) -> "Marginal":
        """Scale the cells, which must not be negative, until these terms have these shares."""
        values = self.values
        for term, wanted in [*margins.items()] * 5:
            others = tuple(axis for axis, each in enumerate(self.scope) if each != term)
            have = values.sum(others, keepdims=True)
            shares = wanted.reshape(have.shape) / (wanted.sum() + 1e-9)
            values = values / (have + 1e-9) * shares * have.sum()
        return Marginal(self.scope, values, self.sigma)


def shape(scope: Scope) -> tuple[int, ...]:
    return tuple(term.size for term in scope)


def cells(scope: Scope) -> int:
    return math.prod(term.size for term in scope)


def is_size(term: Term) -> bool:
    return term.variable == GROUP or term.variable.startswith(SIZE)


def is_local(scope: Scope) -> bool:
    """Whether the marginal is over the row's own variables alone."""
    return all(term.whose == "row" for term in scope)


def among_siblings(scope: Scope) -> bool:
    return any(term.is_sibling for term in scope)
