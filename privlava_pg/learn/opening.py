"""The marginals that the default preset measures before it has a model to select by."""

from dataclasses import replace

import numpy as np
from scipy.interpolate import make_interp_spline
from scipy.special import softmax

from privlava_pg.arrays import Floats
from privlava_pg.graphical.marginals import GROUP, Marginal, Term, is_size
from privlava_pg.learn.candidates import resolutions
from privlava_pg.learn.context import Context, Draft
from privlava_pg.learn.shrinkage import shrink
from privlava_pg.variables import Variable

_SIGNAL_A_CELL = 25  # below this, a coarser size is measured
_EXTRAPOLATION = 0.7  # in log size

SIGNAL_FOR_SIZES = 250
"""The signal that each variable's part of the budget must have, to afford a second axis."""


def measure_opening(context: Context, draft: Draft, rho: float) -> None:
    """Each variable against the size of a group, or on its own where noise is heavy.

    `rho` is the table's whole budget. Sizes set the rows' weights, so no plain aggregate comes
    out right unless the model knows how each variable goes with them.
    """
    terms = [t for v in draft.variables if not is_size(t := Term(v.name, v.size))]
    known = {marginal.scope for marginal in draft.measured}
    unknown = [(term,) for term in terms if (term,) not in known]
    signal, size = context.signal(draft.mass, rho), _size(draft)
    if size and terms and signal > SIGNAL_FOR_SIZES * len(terms) ** 0.5:
        share = float(np.clip(len(terms) * (400 / signal) ** 2, 0.15, 0.35))
        sizes, shares = size
        most_cells = signal * (share / len(terms)) ** 0.5 / _SIGNAL_A_CELL
        scopes = [
            (next((s for s in sizes if s.size * term.size <= most_cells), sizes[-1]), term)
            for term in terms
        ]
        for noisy in context.measure(draft.name, scopes, rho * share, "marginal"):
            one_way = noisy.project(noisy.scope[1:])
            by_size = np.bincount(noisy.scope[0].recode(np.arange(len(shares))), shares)
            shrunk = shrink(noisy, np.outer(by_size, one_way.values.clip(1)))
            draft.measured += [one_way, interpolated(shrunk, shares)]
    elif signal > 3 * len(unknown) ** 0.5:
        share = float(np.clip(len(unknown) * (60 / signal) ** 2, 0.08, 0.6))
        draft.measured += context.measure(draft.name, unknown, rho * share, "one-way marginal")


def interpolated(marginal: Marginal, shares: Floats) -> Marginal:
    """Spread a (coarse size, variable) marginal over the exact sizes, which have these shares.

    Log odds run straight in log size from one coarse code's centre to the next, and on past the
    outer ones. They are adjusted until each coarse code has its measured distribution.
    """
    coarse, term = marginal.scope
    if not coarse.merged:
        return marginal
    merge, shares = np.eye(coarse.size)[list(coarse.merged)].T, shares + 1e-9
    places = np.log(np.arange(len(shares)) + 0.5)
    centres = merge @ (shares * places) / (merge @ shares)
    reach = places.clip(centres[0] - _EXTRAPOLATION, centres[-1] + _EXTRAPOLATION)
    blend = make_interp_spline(centres, np.eye(coarse.size), k=1)(reach)
    wanted = softmax(np.log(marginal.values + marginal.sigma / 100), axis=1)
    odds = np.log(wanted)
    for _ in range(20):
        joint = shares[:, None] * softmax(blend @ odds, axis=1)
        ratio = wanted * (merge @ shares)[:, None] / (merge @ joint)
        odds += np.log(ratio) / 2
    values = joint * (merge.T @ ratio) * marginal.values.sum()
    sigma = marginal.sigma * (coarse.size / len(shares)) ** 0.5
    return Marginal((Term(coarse.variable, len(shares)), term), values, sigma)


def _size(draft: Draft) -> tuple[list[Term], Floats] | None:
    """The size of the row's group, or of one it owns, from fine to coarse; each size's share."""
    options = [
        (Variable(m.scope[0].variable, m.scope[0].size, ordered=True), m.values)
        for m in draft.measured
        if is_size(m.scope[0])
    ]
    if draft.grouping:
        sizes = draft.grouping.sizes
        weights = np.append(draft.units, np.bincount(sizes.codes, sizes.weights)[1:])
        options.insert(0, (replace(sizes.variable, name=GROUP), weights))
    for variable, weights in options:
        if np.count_nonzero(weights) > 1:
            terms = sorted(resolutions(variable, weights), key=lambda term: -term.size)
            return terms, weights / weights.sum()
    return None
