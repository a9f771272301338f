"""The marginals that the default preset measures before it has a model to select by."""

from dataclasses import replace

import numpy as np
from scipy.interpolate import make_interp_spline
from scipy.special import softmax

from privlava_pg.arrays import Floats
from privlava_pg.graphical.marginals import GROUP, Marginal, Term, Whose, is_size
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
    signal, sizes = context.signal(draft.mass, rho), _sizes(draft)
    if sizes and terms and signal > SIGNAL_FOR_SIZES * len(terms) ** 0.5:
        share = float(np.clip(len(terms) * (400 / signal) ** 2, 0.15, 0.35))
        part = rho * share / len(sizes) ** 0.5
        for axis, shares in sizes:
            others = terms + _sizes_below(draft, axis[0])
            _measure_by_size(context, draft, others, axis, shares, part)
    elif signal > 3 * len(unknown) ** 0.5:
        share = float(np.clip(len(unknown) * (60 / signal) ** 2, 0.08, 0.6))
        draft.measured += context.measure(draft.name, unknown, rho * share, "one-way marginal")


def _sizes_below(draft: Draft, axis: Term) -> list[Term]:
    """A middle table's own groups: how their sizes go with those above sets the rows below."""
    owned = [t for v in draft.variables if is_size(t := Term(v.name, v.size))]
    return owned if axis.variable == GROUP else []


def _measure_by_size(
    context: Context, draft: Draft, terms: list[Term], sizes: list[Term], shares: Floats, rho: float
) -> None:
    most_cells = context.signal(draft.mass, rho / len(terms)) / _SIGNAL_A_CELL
    scopes = [
        (next((size for size in sizes if size.size * term.size <= most_cells), sizes[-1]), term)
        for term in terms
    ]
    for noisy in context.measure(draft.name, scopes, rho, "marginal"):
        size, one_way = noisy.scope[0], noisy.project(noisy.scope[1:])
        by_size = np.bincount(size.recode(np.arange(len(shares))), shares)
        shrunk = shrink(noisy, np.outer(by_size, one_way.values.clip(1)))
        if size.whose == "row" or not draft.units:  # it counted every row
            draft.measured.append(one_way)
        draft.measured.append(interpolated(shrunk, shares))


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
    return Marginal((Term(coarse.variable, len(shares), coarse.whose), term), values, sigma)


def _sizes(draft: Draft) -> list[tuple[list[Term], Floats]]:
    """The sizes to measure against: each one's terms from fine to coarse, and its codes' shares.

    They are those of the row's group and of its owner's, or failing both, of a group that it owns.
    """
    options: list[tuple[str, Whose, Floats]] = []
    whose: Whose
    for whose, table in (("row", draft), ("owner", draft.owner)):
        if table and table.grouping:
            weights = np.bincount(table.grouping.sizes.codes, table.grouping.sizes.weights)
            options.append((GROUP, whose, np.append(table.units, weights[1:])))
    options = [option for option in options if np.count_nonzero(option[2]) > 1]
    owned = [m for m in draft.measured if is_size(m.scope[0]) and np.count_nonzero(m.values) > 1]
    found = []
    for name, whose, shares in options or [
        (m.scope[0].variable, "row", m.values) for m in owned[:1]
    ]:
        terms = resolutions(Variable(name, len(shares), ordered=True), shares)
        terms = [replace(term, whose=whose) for term in sorted(terms, key=lambda t: -t.size)]
        found.append((terms, shares / shares.sum()))
    return found
