"""Kernels that draw one variable for a batch of rows.

Rows lie in steps of LANES, and a row's earlier siblings lie in earlier steps. A row's
distribution is its conditional from the junction tree, tilted by one entry of each factor. A
factor's entries are indexed by context: the codes, already drawn, of the row and its relatives.
Tilts are logarithms, since a product of a dozen can leave the range of floats.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from privlava_pg.arrays import Ints
from privlava_pg.backend.compiling import kernel

LANES = 256
STEPS = 288
CONTEXTS = 1024
"""The most contexts that a factor has. The last is for rows that lack a relative."""

_TINY = 1e-36

OVERSHOOT = 0.8
"""Factors whose contexts go together undo each other's steps, so all sweeps but the last go this
much too far (successive over-relaxation)."""


class Column(NamedTuple):
    """One variable's problem, padded. Codes past its last have probability zero."""

    conditional: Array  # (entries, codes)
    entry: Array  # (STEPS, LANES): each row's entry of the conditional
    contexts: Array  # (factors, STEPS, LANES)
    steps: Array
    weights: Array  # (2, STEPS, LANES): ordinary and among siblings, zero for padding
    weighing: Array  # (factors,): which weights a factor's marginal has
    merging: Array  # (factors, codes, codes): 1 where a code falls into a coarse code
    targets: Array  # (factors, CONTEXTS, codes): the coarse codes' shares in each context
    trust: Array  # (factors, CONTEXTS, 1): from 0, which ignores a target, to 1

    @property
    def starts(self) -> Ints:
        """Where each factor's contexts begin, when all factors lie end to end."""
        return np.arange(len(self.contexts), dtype=np.int32)[:, None] * CONTEXTS


def _distribution(
    column: Column, tilts: Array, contexts: Array, count: Array, step: Array
) -> Array:
    def tilt(factor: Array, total: Array) -> Array:
        return total + _take(tilts.reshape(-1, tilts.shape[2]), contexts[factor])

    odds = _take(column.conditional, column.entry[step])
    total = lax.fori_loop(0, count, tilt, jnp.where(odds > 0, 0.0, -1e4))
    return _normal(odds * jnp.exp(total - total.max(-1, keepdims=True)))


class _Raking(NamedTuple):
    odds: Array  # (STEPS, LANES, codes): each row's distribution
    tilts: Array
    due: Array  # the next factor's tilts: XLA copies an array that a turn reads and then writes
    pending: Array  # the last turn's change as ratios, which `odds` still lack


@kernel
def rake(column: Column, tilts: Array, span: Array, sweeps: Array) -> Array:
    """Fit the factors in `span` in turn, until the rows' expected marginals match theirs.

    `span` is a start and a stop. The factors before it tilt the rows too, but stay as they are.
    """
    first, count = span[0], span[1] - span[0]
    blank = jnp.zeros(tilts.shape[1:])

    def begin(step: Array, odds: Array) -> Array:
        return odds.at[step].set(
            _distribution(column, tilts, column.contexts[:, step] + column.starts, span[1], step)
        )

    def adjust(turn: Array, now: _Raking) -> _Raking:
        factor, last = first + turn % count, first + (turn - 1) % count

        def tally(step: Array, state: tuple[Array, Array]) -> tuple[Array, Array]:
            odds, expected = state
            fresh = _normal(odds[step] * _take(now.pending, column.contexts[last, step]))
            weight = column.weights[column.weighing[factor], step][:, None]
            expected = _add(expected, column.contexts[factor, step], fresh * weight)
            return odds.at[step].set(fresh), expected

        odds, expected = lax.fori_loop(0, column.steps, tally, (now.odds, blank))
        merging = column.merging[factor]
        ratio = (column.targets[factor] + 1e-6) / (_normal(expected @ merging) + 1e-6)
        seen = expected.sum(1, keepdims=True) > 0
        change = column.trust[factor] * (now.due + jnp.log(ratio) @ merging.T) - now.due
        further = jnp.clip(OVERSHOOT * change, -0.5, 0.5) * (turn < (sweeps - 1) * count)
        tilted = jnp.where(seen, jnp.clip(now.due + change + further, -9, 7), now.due)
        latest = now.tilts.at[factor].set(tilted)
        return _Raking(odds, latest, latest[first + (turn + 1) % count], jnp.exp(tilted - now.due))

    odds = lax.fori_loop(0, column.steps, begin, jnp.zeros((STEPS, LANES, tilts.shape[2])))
    start = _Raking(odds, tilts, tilts[first], blank + 1)
    end: _Raking = lax.fori_loop(0, sweeps * count, adjust, start)
    return end.tilts


class Echoes(NamedTuple):
    """Factors whose context includes a sibling's code for the very variable being drawn."""

    behind: Array  # (STEPS, LANES): how many earlier siblings each row depends on
    kinds: Array  # (factors, 1): 0 for the first sibling, 1 for the previous, 2 for the highest
    offsets: Array  # (factors, codes): what each code of the sibling adds to the context


@kernel
def draw(
    column: Column, tilts: Array, counts: Array, echoes: Echoes, crowds: Array, uniforms: Array
) -> Array:
    """Draw the codes step by step, paying back the sampling error so far in every factor.

    Each cell keeps a debt: the rows that it should have by now, less those that it has. The
    next step leans towards cells in debt. As with systematic rounding, counts end up within a
    few rows of their expectation, but in all the factors at once.

    `counts` has the number of factors that tilt, and the number in all. `crowds` has, for each
    context, the number of rows over which to spread its debts.
    """
    factors, _, width = tilts.shape
    running_sum = jnp.triu(jnp.ones((width, width)))  # much quicker than cumsum on a CPU

    def advance(step: Array, state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        codes, debts, echoed = state
        contexts = jnp.minimum(column.contexts[:, step] + echoed, CONTEXTS - 1) + column.starts
        base = _distribution(column, tilts, contexts, counts[0], step)

        def lean(factor: Array, total: Array) -> Array:
            crowd = _take(crowds.reshape(-1, 1), contexts[factor])
            return total + _take(debts, contexts[factor]) / (crowd * base + 1)

        leaning = lax.fori_loop(0, counts[1], lean, jnp.zeros((LANES, width)))
        odds = base * jnp.clip(1 + leaning, 0.05, 1.95)
        below = jnp.matmul(odds, running_sum, precision="highest")
        drawn = (below < uniforms[step][:, None] * below[:, -1:]).sum(1)
        owed = (base - jax.nn.one_hot(drawn, width)) * (column.weights[0, step] > 0)[:, None]
        debts = lax.fori_loop(0, counts[1], lambda f, debts: _add(debts, contexts[f], owed), debts)
        latest = echoes.offsets.at[:, drawn].get(mode="promise_in_bounds")
        echoed = jnp.where(echoes.kinds == 2, jnp.maximum(echoed, latest), echoed)
        echoed = jnp.where((echoes.kinds == 1) | (echoes.behind[step] == 0), latest, echoed)
        return codes.at[step].set(drawn), debts, echoed

    start = (
        jnp.zeros((STEPS, LANES), jnp.int32),
        jnp.zeros((factors * CONTEXTS, width)),
        jnp.zeros((factors, LANES), jnp.int32),
    )
    codes: Array = lax.fori_loop(0, column.steps, advance, start)[0]
    return codes


def _normal(odds: Array) -> Array:
    return odds / (odds.sum(-1, keepdims=True) + _TINY)


def _take(table: Array, index: Array) -> Array:
    return table.at[index].get(mode="promise_in_bounds", wrap_negative_indices=False)


def _add(table: Array, index: Array, values: Array) -> Array:
    return table.at[index].add(values, mode="promise_in_bounds", wrap_negative_indices=False)
