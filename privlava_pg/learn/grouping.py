"""Measures a table's group sizes."""

import numpy as np

from privlava_pg.arrays import Floats, Ints
from privlava_pg.learn.context import Context, Draft
from privlava_pg.learn.sizes import EXACT_SIZES, denoise_sizes, refined, size_edges, widened
from privlava_pg.noise.figures import Label

_LONG_TAIL_BOOST = 6
_CLEAR = 4  # times the noise
_UNKNOWN_SIZES = np.array([0.2, 0.6, 0.2])


def measure_sizes(
    context: Context, draft: Draft, rho: float, boost: float = 1
) -> tuple[Ints, Floats, float]:
    """The steps of group size, the owners' weight in each, and the noise that it had.

    They cost `boost` times `rho`. A long tail costs a further multiple of `rho` alone.
    """
    assert draft.owner is not None
    accountant, label = context.accountant, Label("group sizes", draft.name)
    edges = size_edges(draft.max_children)
    noisy = accountant.gaussian(context.counter.group_sizes(draft.name, edges), boost * rho, label)
    weights = denoise_sizes(noisy.values, noisy.sigma, edges)
    if weights[EXACT_SIZES:].any():
        # A few owners then hold much of the table, and its total depends on their number.
        wide = widened(edges, weights > _CLEAR * noisy.sigma)
        exact = context.counter.group_sizes(draft.name, wide)
        noisy = accountant.gaussian(exact, _LONG_TAIL_BOOST * rho, label)
        weights = refined(denoise_sizes(noisy.values, noisy.sigma, wide), wide, edges)
    if (unexplained := draft.owner.mass - weights.sum()) > max(weights.sum(), 0):
        # Too few owners to tell: about one row each keeps the mirror's joins from being empty.
        guess = _UNKNOWN_SIZES[: len(weights)]
        weights[: len(guess)] += unexplained * guess / guess.sum()
    draft.mass = float(weights[1:].sum()) + draft.units
    return edges, weights, noisy.sigma
