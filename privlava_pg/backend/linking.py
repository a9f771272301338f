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
_TINY = 1e-12
_MOST_TILT = 12.0  # so that a target which no draw can meet does not overflow


class Problem(NamedTuple):
    """Edges from kinds to cells, sorted by kind. The last kind and cell take the padding."""

    kind: jax.Array
    cell: jax.Array
    entries: jax.Array  # by pairing and edge: where the edge counts in the pairing's table
    targets: jax.Array  # by pairing and entry
    counts: jax.Array  # the children of each kind
    supply: jax.Array  # the children that each cell's popularity calls for
    keep_supply: jax.Array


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
    problem = pad_problem(kind, cell, entries, targets, supply, keep_supply, children)
    size = _padded_size(len(children))
    cells = draw_cells(
        problem, _pad(children, size, 0, np.int32), _pad(quantiles, size, 0, np.float32)
    )
    return np.asarray(cells)[: len(children)]


def pad_problem(
    kind: Ints,
    cell: Ints,
    entries: Sequence[Ints],
    targets: Sequence[Floats],
    supply: Floats,
    keep_supply: bool,
    children: Ints,
) -> Problem:
    size = _padded_size(max(len(kind), len(supply)))
    # A missing pairing has one entry that every child counts in, which constrains nothing.
    spare = MAX_PAIRINGS - len(entries)
    entries = [*entries, *[np.zeros(0, int)] * spare]
    targets = [*targets, *[np.array([float(len(children))])] * spare]
    return Problem(
        _pad(kind, size, size - 1, np.int32),
        _pad(cell, size, size - 1, np.int32),
        jnp.stack([_pad(entry, size, 0, np.int32) for entry in entries]),
        jnp.stack([_pad(target, MAX_ENTRIES, 0, np.float32) for target in targets]),
        _pad(np.bincount(children), size, 0, np.float32),
        _pad(supply, size, 0, np.float32),
        jnp.asarray(keep_supply),
    )


@jax.jit
def draw_cells(problem: Problem, children: jax.Array, quantiles: jax.Array) -> jax.Array:
    chances = _normalized(problem, _rake(problem))
    first = problem.kind != jnp.roll(problem.kind, 1)
    _, cumulative = jax.lax.associative_scan(_add_within_kind, (first, chances))

    def halve(bounds: tuple[jax.Array, jax.Array]) -> tuple[jax.Array, jax.Array]:
        low, high = bounds
        middle = (low + high) // 2
        beyond = (cumulative[middle] <= quantiles) & (low < high)
        return jnp.where(beyond, middle + 1, low), jnp.where(beyond, high, middle)

    low = jnp.searchsorted(problem.kind, children, side="left")
    high = jnp.searchsorted(problem.kind, children, side="right") - 1
    edges, _ = jax.lax.while_loop(lambda b: jnp.any(b[0] < b[1]), halve, (low, high))
    return problem.cell[edges]


def _rake(problem: Problem) -> jax.Array:
    """The log of each edge's tilt, by iterative proportional fitting to each margin in turn."""
    size = len(problem.kind)

    def fit(tilt: jax.Array, index: jax.Array, target: jax.Array) -> jax.Array:
        flow = _normalized(problem, tilt) * problem.counts[problem.kind]
        have = jax.ops.segment_sum(flow, index, len(target))
        step = jnp.clip(jnp.log((target + _TINY) / (have + _TINY)), -2.0, 2.0)
        return jnp.clip(tilt + step[index], -_MOST_TILT, _MOST_TILT)

    def one_round(_round: int, tilt: jax.Array) -> jax.Array:
        margins = (problem.entries, problem.targets)
        tilt, _ = jax.lax.scan(lambda tilt, margin: (fit(tilt, *margin), None), tilt, margins)
        return jnp.where(problem.keep_supply, fit(tilt, problem.cell, problem.supply), tilt)

    tilt: jax.Array = jax.lax.fori_loop(0, _ROUNDS, one_round, jnp.zeros(size, jnp.float32))
    return tilt


def _normalized(problem: Problem, tilt: jax.Array) -> jax.Array:
    weights = (problem.supply[problem.cell] + _TINY) * jnp.exp(tilt)
    totals = jax.ops.segment_sum(weights, problem.kind, len(weights), indices_are_sorted=True)
    return weights / totals[problem.kind]


def _add_within_kind(
    left: tuple[jax.Array, jax.Array], right: tuple[jax.Array, jax.Array]
) -> tuple[jax.Array, jax.Array]:
    return left[0] | right[0], jnp.where(right[0], right[1], left[1] + right[1])


def _padded_size(length: int) -> int:
    size = 1 << 14
    while size <= length:
        size *= 4
    return size


def _pad(values: NDArray[Any], size: int, fill: int, dtype: type) -> jax.Array:
    padded: NDArray[Any] = np.full(size, fill, dtype)
    padded[: len(values)] = values
    return jnp.asarray(padded)
