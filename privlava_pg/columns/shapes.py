"""Draws ticks that follow a fine histogram."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from privlava_pg.arrays import Floats, Ints
from privlava_pg.columns.axis import DAY, SPECIAL, Axis
from privlava_pg.columns.model import Rhythm, Shape

_RHYTHM_ROUNDS = 100


def pick(weights: Floats, owners: Ints, codes: Ints, rng: np.random.Generator) -> Ints:
    """For each code, one of the entries that it owns, in proportion to their weights.

    The draws are stratified, so that a thin tail gets its share of rows and no more.
    """
    order = np.argsort(owners, kind="stable")
    entries = np.bincount(owners)
    if entries.max() == 1:
        return np.asarray(order[codes])
    weights = np.maximum(weights, 1e-300)
    ends = np.cumsum((weights / np.bincount(owners, weights)[owners])[order])
    shuffled = rng.permutation(len(codes))
    rows = shuffled[np.argsort(codes[shuffled], kind="stable")]
    counts = np.bincount(codes, minlength=len(entries))
    own = codes[rows].astype(np.int64)
    ranks = np.arange(len(codes)) - (counts.cumsum() - counts)[own]
    places = np.searchsorted(ends, own + (ranks + rng.random(len(codes))) / counts[own])
    picked = np.empty(len(codes), np.int64)
    picked[rows] = order[
        np.clip(places, (entries.cumsum() - entries)[own], entries.cumsum()[own] - 1)
    ]
    return picked


class Sampler:
    """A shape whose cells are divided into pieces, one for each grain that has multiples there."""

    def __init__(self, shape: Shape, axis: Axis, rhythms: Sequence[Rhythm] = ()):
        self._axis, self._rhythms = axis, rhythms
        pieces = [piece for cell in range(len(shape.codes)) for piece in _pieces(shape, cell)]
        self._codes, self._grains, self._lows, self._highs = np.array(
            [piece[1:] for piece in pieces], np.int64
        ).T
        self._weights = np.array([piece[0] for piece in pieces])

    def draw(self, codes: Ints, rng: np.random.Generator) -> Ints:
        pieces = pick(self._weights, self._codes, codes, rng)
        ticks = self._within(pieces, rng)
        rows = np.flatnonzero(self._lows[pieces] < self._highs[pieces])
        for _ in range(_RHYTHM_ROUNDS if self._rhythms else 0):
            rows = rows[rng.random(len(rows)) > self._odds(ticks[rows])]
            ticks[rows] = self._within(pieces[rows], rng)
        return ticks

    def _within(self, pieces: Ints, rng: np.random.Generator) -> Ints:
        multiples = rng.integers(self._lows[pieces], self._highs[pieces], endpoint=True)
        return np.asarray(multiples * self._grains[pieces])

    def _odds(self, ticks: Ints) -> Floats:
        days, rest = np.divmod(ticks, self._axis.ticks(DAY))
        odds = np.ones(len(ticks))
        for rhythm in self._rhythms:
            if rhythm.cycle == "hour":
                phase = rest // self._axis.ticks(3600)
            elif rhythm.cycle == "weekday":
                phase = days % 7
            else:
                dates = days.astype("datetime64[D]")
                phase = (dates - dates.astype("datetime64[M]")).astype(np.int64)
            odds *= rhythm.odds[phase]
        return odds


def _pieces(shape: Shape, cell: int) -> list[tuple[float, int, int, int, int]]:
    """The weight, code, grain, and first and last multiple of each piece of a cell."""
    first, last = int(shape.firsts[cell]), int(shape.lasts[cell])
    found = []
    for grain, share in zip(shape.grains, shape.grain_shares, strict=True):
        low, high = -(-first // grain), last // grain
        if low <= high and first < last:
            found.append((share * (high - low + 1) * grain, grain, low, high))
    found = found or [(1.0, 1, first, last)]
    scale = float(shape.weights[cell]) / sum(piece[0] for piece in found)
    code = int(shape.codes[cell])
    return [(claim * scale, code, grain, low, high) for claim, grain, low, high in found]


def finite_part(shape: Shape) -> Shape | None:
    """The cells that hold points of the line, as one code."""
    keep = shape.firsts < SPECIAL
    if not keep.any():
        return None
    codes = np.zeros(int(keep.sum()), np.int64)
    return replace(
        shape,
        firsts=shape.firsts[keep],
        lasts=shape.lasts[keep],
        weights=shape.weights[keep],
        codes=codes,
    )
