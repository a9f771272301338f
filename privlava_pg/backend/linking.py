"""Rakes kinds of children against cells of parents, and draws a cell for each child.

The problem lives in index arrays that are padded to a power of four, so that a schema with
hundreds of keys compiles the kernel only a few times.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from numpy.typing import NDArray

from privlava_pg.arrays import Floats, Ints

MAX_PAIRINGS = 3
MAX_ENTRIES = 4096
_ROUNDS = 30
_CERTAIN = 1 << 24
_TINY = 1e-12
_MOST_TILT = 12.0  # so that a target which no draw can meet does not overflow

Array = jax.Array | NDArray[Any]


class Problem(NamedTuple):
    """Edges from kinds to cells, sorted by kind. The last kind and cell take the padding."""

    kind: Array
    cell: Array
    entries: Array  # by pairing and edge: where the edge counts in the pairing's table
    targets: Array  # by pairing and entry
    pairings: Array  # how many of those are in use
    counts: Array  # the children of each kind
    supply: Array  # the children that each cell's popularity calls for
    keep_supply: Array
    first: Array  # each child's edges, and its point among them
    last: Array
    points: Array


def choose_cells(
    kind: Ints,
    cell: Ints,
    entries: Sequence[Ints],
    targets: Sequence[Floats],
    supply: Floats,
    keep_supply: bool,
    children: Ints,
    quantiles: Floats,
) -> Ints:
    """The cell of each child, given its kind and a point from 0 to 1."""
    problem = pad_problem(kind, cell, entries, targets, supply, keep_supply, children, quantiles)
    return np.asarray(draw_cells(problem))[: len(children)]


def pad_problem(
    kind: Ints,
    cell: Ints,
    entries: Sequence[Ints],
    targets: Sequence[Floats],
    supply: Floats,
    keep_supply: bool,
    children: Ints,
    quantiles: Floats,
) -> Problem:
    size = _padded_size(max(len(kind), len(supply), len(children)))
    tables = [_pad(target, MAX_ENTRIES, 0, np.float32) for target in targets]
    spare = MAX_PAIRINGS - len(entries)
    return Problem(
        _pad(kind, size, size - 1, np.int32),
        _pad(cell, size, size - 1, np.int32),
        np.stack([_pad(entry, size, 0, np.int32) for entry in [*entries, *[entries[0]] * spare]]),
        np.stack([*tables, *[tables[0]] * spare]),
        np.asarray(len(entries), np.int32),
        _pad(np.bincount(children), size, 0, np.float32),
        _pad(supply, size, 0, np.float32),
        np.asarray(keep_supply),
        _pad(np.searchsorted(kind, children, "left"), size, 0, np.int32),
        _pad(np.searchsorted(kind, children, "right") - 1, size, 0, np.int32),
        _pad(quantiles * _CERTAIN, size, 0, np.uint32),
    )


@jax.jit
def draw_cells(problem: Problem) -> jax.Array:
    # Running totals wrap round, but their differences within a kind are exact.
    chances = jnp.round(_normalized(problem, _rake(problem)) * _CERTAIN).astype(jnp.uint32)
    totals = jnp.cumsum(chances)
    before = (totals - chances)[problem.first]

    def halve(bounds: tuple[jax.Array, jax.Array]) -> tuple[jax.Array, jax.Array]:
        low, high = bounds
        middle = (low + high) // 2
        beyond = (totals[middle] - before <= problem.points) & (low < high)
        return jnp.where(beyond, middle + 1, low), jnp.where(beyond, high, middle)

    bounds = (jnp.asarray(problem.first), jnp.asarray(problem.last))
    edges, _ = jax.lax.while_loop(lambda b: jnp.any(b[0] < b[1]), halve, bounds)
    return jnp.asarray(problem.cell)[edges]


def _rake(problem: Problem) -> jax.Array:
    """The log of each edge's tilt, by iterative proportional fitting to each margin in turn."""
    size = len(problem.kind)

    def fit(tilt: jax.Array, index: Array, target: Array) -> jax.Array:
        flow = _normalized(problem, tilt) * problem.counts[problem.kind]
        have = jax.ops.segment_sum(flow, index, len(target))
        step = jnp.clip(jnp.log((target + _TINY) / (have + _TINY)), -2.0, 2.0)
        return jnp.clip(tilt + step[index], -_MOST_TILT, _MOST_TILT)

    def one_round(_round: int, tilt: jax.Array) -> jax.Array:
        tilt = jax.lax.fori_loop(
            0, problem.pairings, lambda n, t: fit(t, problem.entries[n], problem.targets[n]), tilt
        )
        return jnp.where(problem.keep_supply, fit(tilt, problem.cell, problem.supply), tilt)

    tilt: jax.Array = jax.lax.fori_loop(0, _ROUNDS, one_round, jnp.zeros(size, jnp.float32))
    return tilt


def _normalized(problem: Problem, tilt: jax.Array) -> jax.Array:
    weights = (problem.supply[problem.cell] + _TINY) * jnp.exp(tilt)
    totals = jax.ops.segment_sum(weights, problem.kind, len(weights), indices_are_sorted=True)
    return jnp.divide(weights, totals[problem.kind])


def _padded_size(length: int) -> int:
    size = 1 << 14
    while size <= length:
        size *= 4
    return size


def _pad(values: NDArray[Any], size: int, fill: int, dtype: type) -> NDArray[Any]:
    padded: NDArray[Any] = np.full(size, fill, dtype)
    padded[: len(values)] = values
    return padded
