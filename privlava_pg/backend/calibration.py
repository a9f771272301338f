"""Kernels that draw one variable for a batch of rows.

Rows lie in steps of LANES, and a row's earlier siblings lie in earlier steps. A row's
distribution is its conditional from the junction tree, tilted by one entry of each factor. A
factor's entries are indexed by context: the codes, already drawn, of the row and its relatives.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from privlava_pg.arrays import Floats

LANES = 256
STEPS = 288
FACTORS = 32
CONTEXTS = 1024
"""The most contexts that a factor has. The last is for rows that lack a relative."""

_FIRST_CONTEXTS = np.arange(FACTORS, dtype=np.int32)[:, None] * CONTEXTS
_TINY = 1e-36
_HARMLESS_EXCESS = 0.03

OVERSHOOT = 0.8
"""Factors whose contexts go together undo each other's steps, so all sweeps but the last go this
much too far (successive over-relaxation)."""


class Column(NamedTuple):
    """One variable's problem, padded. Codes past its last have probability zero."""

    conditional: Array  # (entries, codes)
    entry: Array  # (STEPS, LANES): each row's entry of the conditional
    contexts: Array  # (FACTORS, STEPS, LANES)
    steps: Array
    weights: Array  # (2, STEPS, LANES): ordinary and among siblings, zero for padding
    weighing: Array  # (FACTORS,): which weights a factor's marginal has
    merging: Array  # (FACTORS, codes, codes): 1 where a code falls into a coarse code
    targets: Array  # (FACTORS, CONTEXTS, codes): the coarse codes' shares in each context
    trust: Array  # (FACTORS, CONTEXTS, 1): from 0, which ignores a target, to 1


def _distribution(column: Column, logs: Array, contexts: Array, count: Array, step: Array) -> Array:
    """The tilts come as logarithms, since a product of a dozen can leave the range of floats."""

    def tilt(factor: Array, total: Array) -> Array:
        return total + _take(logs.reshape(-1, logs.shape[2]), contexts[factor])

    odds = _take(column.conditional, column.entry[step])
    total = lax.fori_loop(0, count, tilt, jnp.where(odds > 0, 0.0, -1e4))
    return _normal(odds * jnp.exp(total - total.max(-1, keepdims=True)))


@jax.jit
def rake(column: Column, tilts: Array, count: Array, sweeps: Array) -> Array:
    """Fit the first `count` factors in turn, until the rows' expected marginals match theirs."""
    blank, logs = jnp.zeros(tilts.shape[1:]), jnp.log(tilts)

    def begin(step: Array, odds: Array) -> Array:
        return odds.at[step].set(
            _distribution(column, logs, column.contexts[:, step] + _FIRST_CONTEXTS, count, step)
        )

    def adjust(turn: Array, state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        odds, tilts, pending = state
        factor, last = turn % count, (turn - 1) % count

        def tally(step: Array, state: tuple[Array, Array]) -> tuple[Array, Array]:
            odds, expected = state
            fresh = _normal(odds[step] * _take(pending, column.contexts[last, step]))
            weight = column.weights[column.weighing[factor], step][:, None]
            expected = _add(expected, column.contexts[factor, step], fresh * weight)
            return odds.at[step].set(fresh), expected

        odds, expected = lax.fori_loop(0, column.steps, tally, (odds, blank))
        merging = column.merging[factor]
        ratio = (column.targets[factor] + 1e-6) / (_normal(expected @ merging) + 1e-6)
        seen = expected.sum(1, keepdims=True) > 0
        now = jnp.log(tilts[factor])
        change = column.trust[factor] * (now + jnp.log(ratio) @ merging.T) - now
        further = jnp.clip(OVERSHOOT * change, -0.5, 0.5) * (turn < (sweeps - 1) * count)
        tilted = jnp.exp(jnp.clip(now + change + further, -9, 7))
        tilted = jnp.where(seen, tilted, tilts[factor])
        return odds, tilts.at[factor].set(tilted), tilted / tilts[factor]

    odds = lax.fori_loop(0, column.steps, begin, jnp.zeros((STEPS, LANES, tilts.shape[2])))
    _, tilts, _ = lax.fori_loop(0, sweeps * count, adjust, (odds, tilts, blank + 1))
    return tilts


def steadying_step(before: Floats, after: Floats) -> float:
    """How much to keep of a raking, given each code's excess share before it and after it.

    Raking holds the siblings' codes fixed, so it mends an excess by moving the first members
    alone. Siblings that are much alike then follow, and the excess comes back reversed and larger.
    """
    if np.abs(after).sum() < max(np.abs(before).sum(), _HARMLESS_EXCESS):
        return 1.0
    change = after - before
    return float(np.clip(-(before @ change) / (change @ change + 1e-12), 0.1, 1))


class Echoes(NamedTuple):
    """Factors whose context includes a sibling's code for the very variable being drawn."""

    behind: Array  # (STEPS, LANES): how many earlier siblings each row depends on
    kinds: Array  # (FACTORS, 1): 0 for the first sibling, 1 for the previous, 2 for the highest
    offsets: Array  # (FACTORS, codes): what each code of the sibling adds to the context


@jax.jit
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
    width, logs = tilts.shape[2], jnp.log(tilts)
    running_sum = jnp.triu(jnp.ones((width, width)))  # much quicker than cumsum on a CPU

    def advance(step: Array, state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        codes, debts, echoed = state
        contexts = jnp.minimum(column.contexts[:, step] + echoed, CONTEXTS - 1) + _FIRST_CONTEXTS
        base = _distribution(column, logs, contexts, counts[0], step)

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
        jnp.zeros((FACTORS * CONTEXTS, width)),
        jnp.zeros((FACTORS, LANES), jnp.int32),
    )
    codes: Array = lax.fori_loop(0, column.steps, advance, start)[0]
    return codes


def _normal(odds: Array) -> Array:
    return odds / (odds.sum(-1, keepdims=True) + _TINY)


def _take(table: Array, index: Array) -> Array:
    return table.at[index].get(mode="promise_in_bounds", wrap_negative_indices=False)


def _add(table: Array, index: Array, values: Array) -> Array:
    return table.at[index].add(values, mode="promise_in_bounds", wrap_negative_indices=False)
