"""Two-way tables of links, and the bounds on how far one unit can move them."""

import math
from collections.abc import Sequence
from itertools import takewhile

import numpy as np

from privlava_pg.arrays import Floats, Ints
from privlava_pg.noise.allowance import Allowance
from privlava_pg.noise.figures import ONE, Exact, ExactScores, Label

SLACK = ONE / 256
"""Covers rounding. `tabulate` errs by less than 2^10 in all, and each cell is rounded by 1/2."""


def tabulate(rows: Ints, columns: Ints, shape: tuple[int, int], weights: Floats | Ints) -> Floats:
    """The weight in each cell."""
    cells = rows.astype(np.int64) * shape[1] + columns
    # Whole parts add up exactly, and the fractions' total is too small to lose more than 2^9.
    parts = np.modf(weights) if weights.dtype.kind == "f" else (weights,)
    table = sum(np.bincount(cells, part, math.prod(shape)) for part in parts)
    return np.asarray(table, float).reshape(shape)


def clipped(weights: Ints, parents: Ints, parent_weights: Ints, cap: float) -> Floats:
    """Scale each parent's links so that together they weigh at most `cap` times the parent.

    Removing a unit has two effects. The links to its rows go, which weigh at most `cap` units.
    Its own links go too, which weigh at most one: a parent that loses weight d and whose links
    are scaled by s ≤ 1 loses at most d·s, and its other links grow by no more than that. So any
    table of these weights loses at most 1 + `cap` units and gains at most 1, provided that a
    link's cell depends only on the two units that it joins.
    """
    incoming = np.bincount(parents, weights, len(parent_weights))
    kept = np.minimum(1.0, cap * parent_weights / np.maximum(incoming, 1.0))
    return np.asarray(weights * kept[parents])


def movement(cap: float | None) -> tuple[float, float]:
    """How far a unit moves a table of links, in L1 and in L2. `cap` is None if none is foreign."""
    return (ONE, ONE) if cap is None else ((cap + 2) * ONE, math.hypot(cap + 1, 1) * ONE)


def exact(table: Floats, sensitivity: float) -> Exact:
    return Exact(np.rint(table).astype(np.int64), sensitivity + SLACK)


def dependence(table: Floats) -> float:
    """The L1 distance from the product of the margins.

    A change of d in L1 moves the table by d and that product by 3d, and so this by at most 4d.
    """
    product = np.outer(table.sum(axis=1), table.sum(axis=0)) / max(table.sum(), 1e-300)
    return float(np.abs(table - product).sum())


def worth(distance: float, cells: int, sigma: float, units: float) -> float:
    """A distance, less what noise would spoil and what a sample shows by chance alone."""
    return distance - 0.8 * ONE * (sigma * cells + 0.5 * math.sqrt(cells * max(units, 0.0)))


def choose(
    scores: Sequence[float], sensitivity: float, most: int, allowance: Allowance, label: Label
) -> list[int]:
    """By noisy max, the best few candidates that beat measuring nothing, the best first."""
    sensitivity += 4 * SLACK
    scale = allowance.accountant.sigma(allowance.rho / most, sensitivity) * ONE
    # Nothing scores what the best of as many worthless candidates would reach by luck.
    values = np.clip([*scores, scale * math.log(len(scores) + 1)], -(2.0**61), 2.0**61)
    exact = ExactScores(np.rint(values).astype(np.int64), sensitivity)
    picks = allowance.accountant.select(exact, most, allowance.rho, label)
    return list(takewhile(lambda pick: pick < len(scores), picks))


def significance(cells: int) -> float:
    """In standard deviations: noise seldom reaches this in any of so many cells."""
    return math.sqrt(2 * math.log(max(cells, 2))) + 2.5
