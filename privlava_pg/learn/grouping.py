"""Measures a table's group sizes."""

import numpy as np

from privlava_pg.arrays import Floats, Ints
from privlava_pg.learn.context import Context, Draft
from privlava_pg.learn.sizes import EXACT_SIZES, denoise_sizes, size_edges
from privlava_pg.noise.figures import Label

_LONG_TAIL_BOOST = 3
_UNKNOWN_SIZES = np.array([0.2, 0.6, 0.2])


def measure_sizes(context: Context, draft: Draft, rho: float) -> tuple[Ints, Floats, float]:
    """The steps of group size, the owners' weight in each, and the noise that it had."""
    assert draft.owner is not None
    accountant, label = context.accountant, Label("group sizes", draft.name)
    edges = size_edges(draft.max_children)
    exact = context.counter.group_sizes(draft.name, edges)
    noisy = accountant.gaussian(exact, rho, label)
    values, sigma = noisy.values, noisy.sigma
    weights = denoise_sizes(values, sigma, edges)
    if weights[EXACT_SIZES:].any():
        # A few owners then hold much of the table, and its total depends on their number.
        again = accountant.gaussian(exact, _LONG_TAIL_BOOST * rho, label)
        values = (values + _LONG_TAIL_BOOST * again.values) / (1 + _LONG_TAIL_BOOST)
        sigma /= (1 + _LONG_TAIL_BOOST) ** 0.5
        weights = denoise_sizes(values, sigma, edges)
    if (unexplained := draft.owner.mass - weights.sum()) > max(weights.sum(), 0):
        # Too few owners to tell: about one row each keeps the mirror's joins from being empty.
        guess = _UNKNOWN_SIZES[: len(weights)]
        weights[: len(guess)] += unexplained * guess / guess.sum()
    draft.mass = float(weights[1:].sum()) + draft.units
    return edges, weights, sigma
