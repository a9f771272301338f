"""Tells which cells of a noisy histogram hold anything. All of it is post-processing.

A cell far from the others needs overwhelming evidence, since a false one would put stray values
in the mirror. A cell beside or among live ones needs little, since a false one does no harm.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from privlava_pg.arrays import Floats
from privlava_pg.columns.axis import NULL
from privlava_pg.columns.cells import Cell

# In standard deviations.
FAR = 4.8
NEAR = 3.5
BESIDE = 2.5
AMONG = 1.8

_LONGEST_STEP = 6
_LONGEST_BRIDGE = 10


def mark_live(cells: Sequence[Cell]) -> list[Cell]:
    """The cells, in their order, each marked live or not. Those that are no atoms are sorted."""
    line = [cell for cell in cells if not cell.atom]
    live = iter(_live(line))
    return [replace(cell, live=_atom_is_live(cell) if cell.atom else next(live)) for cell in cells]


def _atom_is_live(cell: Cell) -> bool:
    if cell.first == NULL:
        return cell.z > BESIDE + 0.5
    return cell.z > (FAR if cell.is_special else NEAR)


def _live(cells: Sequence[Cell]) -> list[bool]:
    live = [cell.z > (NEAR + 0.5 if 0 < cell.first == cell.last < 10 else FAR) for cell in cells]
    for size in (2, 4, 8):
        _mark_runs(cells, live, size)
    for order in (range(len(cells)), range(len(cells) - 1, -1, -1)):
        for place, at in enumerate(order):
            if live[at]:
                _extend(cells, live, at, order[place + 1 : place + 1 + _LONGEST_STEP])
    for before, after in pairwise([at for at, known in enumerate(live) if known]):
        _bridge(cells, live, range(before + 1, after))
    return live


def _extend(cells: Sequence[Cell], live: list[bool], start: int, ahead: Sequence[int]) -> None:
    """Take in the shortest run beside a live cell that holds more than noise as a whole."""
    total = 0.0
    for length, at in enumerate(ahead, 1):
        # A sign is often a rule that the DDL does not state.
        crosses = (cells[start].first < 0) != (cells[at].first < 0)
        if live[at] or (length > 1 and (crosses or cells[at].width > 4 * cells[start].width)):
            return
        total += cells[at].z
        bar = NEAR + 0.5 if crosses else BESIDE + 0.3 * (length > 1)
        if total > bar * math.sqrt(length):
            for taken in ahead[:length]:
                live[taken] = cells[taken].z > 0.5
            return


def _bridge(cells: Sequence[Cell], live: list[bool], between: range) -> None:
    """Take in a short run between two live cells, if it holds more than noise as a whole."""
    total = sum(cells[at].z for at in between)
    if len(between) <= _LONGEST_BRIDGE and total > AMONG * math.sqrt(len(between)):
        for at in between:
            live[at] = cells[at].z > 0.3


def _mark_runs(cells: Sequence[Cell], live: list[bool], size: int) -> None:
    """Find thin weight, which shows only in several neighbours together."""
    scores = [0.0 if known else cell.z for cell, known in zip(cells, live, strict=True)]
    for start in range(len(cells) - size + 1):
        run = scores[start : start + size]
        same_side = (cells[start].first < 0) == (cells[start + size - 1].first < 0)
        if same_side and min(run[0], run[-1]) > AMONG and sum(run) > FAR * math.sqrt(size):
            for at in range(start, start + size):
                live[at] |= scores[at] > 0


def blocks(weights: Floats, sigma: float) -> list[tuple[int, int]]:
    """Start and stop of runs of equal cells within which the weights differ by noise alone."""

    def divide(start: int, stop: int) -> list[tuple[int, int]]:
        if stop - start == 1:
            return [(start, stop)]
        middle = (start + stop) // 2
        parts = divide(start, middle) + divide(middle, stop)
        step = weights[start:middle].mean() - weights[middle:stop].mean()
        noise = sigma * math.sqrt(1 / (middle - start) + 1 / (stop - middle))
        return parts if len(parts) > 2 or abs(step) > (NEAR + 0.5) * noise else [(start, stop)]

    return divide(0, len(weights))


def settle(parents: Sequence[Cell], families: Sequence[Sequence[Cell]]) -> list[Cell]:
    """The cells to keep, from a coarse histogram and a later one that divides its cells."""
    totals = [
        parent.combined(sum(c.weight for c in family), family[0].sigma * math.sqrt(len(family)))
        for parent, family in zip(parents, families, strict=True)
    ]
    kept: list[Cell] = []
    for parent, total, family in zip(parents, mark_live(totals), families, strict=True):
        if len(family) == 1:
            kept += [total] * total.live
        elif total.live:
            kept += _share_out(parent, total, family)
        else:
            kept += [cell for cell in family if cell.z > FAR]
    return kept


def _share_out(parent: Cell, total: Cell, family: Sequence[Cell]) -> list[Cell]:
    """Cells that stand out keep their weight, and the others share what is left, if anything is."""
    bar = max(BESIDE, math.sqrt(2 * math.log(len(family))) + 0.7)
    strong = [cell for cell in family if cell.z > bar]
    weak = [cell for cell in family if cell.z <= bar and cell.prior > 0]
    if not weak:
        return strong
    sigma, taken = family[0].sigma, sum(cell.weight for cell in strong)
    rest = replace(
        parent,
        weight=parent.weight - taken,
        sigma=math.hypot(parent.sigma, sigma * len(strong) ** 0.5),
    ).combined(sum(cell.weight for cell in weak), sigma * math.sqrt(len(weak)))
    if strong and rest.z < AMONG + 0.2:
        return strong
    claims = np.array([cell.prior * (max(cell.weight, 0) + sigma / 4) for cell in weak])
    shares = claims / claims.sum() * (rest.weight if strong else total.weight)
    return strong + [replace(c, weight=float(w)) for c, w in zip(weak, shares, strict=True)]


def grain_shares(grains: Sequence[int], counts: Floats, sigma: float) -> dict[int, float]:
    """The mixture of grains that explains how many values have each as their coarsest divisor.

    A tenth of all whole numbers are multiples of ten by chance, which must not count twice.
    """
    shares: dict[int, float] = {}
    for at, grain in enumerate(grains):
        stops = 1 - grain / grains[at + 1] if at + 1 < len(grains) else 1.0
        chance = sum(share * finer / grain for finer, share in shares.items())
        excess = float(counts[at]) - chance * stops
        if excess > NEAR * sigma:
            shares[grain] = excess / stops
    total = sum(shares.values())
    return {grain: share / total for grain, share in shares.items()} or {1: 1.0}
