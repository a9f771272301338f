"""Ranks candidate marginals for noisy max. All here is public but the scores, which stay sealed."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np

from privlava_pg.arrays import Floats
from privlava_pg.graphical.estimates import Estimate
from privlava_pg.graphical.marginals import SIZE, Scope, among_siblings, is_local, is_size
from privlava_pg.learn.context import Context
from privlava_pg.noise.figures import Label

EMPHASIS = 0.35
"""0 would judge a cell by its absolute error, and 1 by its relative error."""

WIDE_TERMS = 3
"""From so many terms on, a marginal is judged by its last variable alone, given the others."""

_SMALL_CELL = 0.03  # of the table's weight
_MEAN_DEVIATION = 0.8  # of a normal error, in standard deviations
_NOISE_LEFT = 0.7  # the same after shrinkage


def pick(
    context: Context,
    table: str,
    estimates: Mapping[Scope, Estimate],
    handicaps: Floats,
    overlap: "Overlap",
    count: int,
    rho: float,
) -> list[Scope]:
    """Choose `count` marginals by noisy max on what measuring them would gain, for `rho` each."""
    scopes, accountant = list(estimates), context.accountant
    weights = np.array([_importance(*item) for item in estimates.items()])
    gains = context.counter.errors(table, estimates).adjusted(weights, weights * handicaps)
    bonuses = log_prior(estimates) * accountant.sigma(rho, gains.sensitivity) / 2
    picked = []
    for _ in range(min(count, len(scopes))):
        discounts = overlap.discounts()
        scores = gains.discounted(discounts, bonuses)
        (best,) = accountant.select(scores, 1, rho, Label("marginal selection", table))
        index = int(np.flatnonzero(discounts)[best])
        overlap.pick(index)
        picked.append(scopes[index])
    return picked


def estimate(scope: Scope, values: Floats, total: float, order: Mapping[str, int]) -> Estimate:
    """`order` has the turn at which each of the table's own variables is drawn.

    Analysts judge by relative error, so an error counts for less the larger its cell is. A wide
    marginal shows all the errors of its margins too, and would be picked in their place.
    """
    emphasis = (1 + values / (_SMALL_CELL * total)) ** -EMPHASIS
    drawn = tuple(i for i, t in enumerate(scope) if t.whose == "row" and t.variable in order)
    if len(scope) >= WIDE_TERMS and len(drawn) > 1 and not any(map(is_size, scope)):
        return Estimate(values, emphasis, (max(drawn, key=lambda i: order[scope[i].variable]),))
    if all(term.whose == "row" or is_size(term) for term in scope) and not among_siblings(scope):
        return Estimate(values, emphasis)
    return Estimate(values, emphasis, drawn)


def _importance(scope: Scope, estimate: Estimate) -> float:
    """Sizes count double: they set the rows' weights, so they bear on every plain aggregate."""
    return 1.0 if any(map(is_size, scope)) and not estimate.drawn else 0.5


def handicap(estimate: Estimate, sigma: float, blur: float) -> float:
    """The error that would show even after measuring, from noise and from the trial sample.

    `blur` is the trial's sampling variance for each unit in a cell. Shrinkage keeps most of the
    noise out of cells that are nearly empty.
    """
    values = estimate.values
    noise = sigma * (values + sigma / 8) / (values + sigma)
    spread = np.sqrt((_NOISE_LEFT * noise) ** 2 + _MEAN_DEVIATION**2 * blur * values)
    return float((estimate.emphasis * spread).sum())


def log_prior(estimates: Mapping[Scope, Estimate]) -> Floats:
    """Keeps the many unlikely candidates from winning by noise alone.

    Each kind of marginal gets the same prior mass. Within a kind, more goes to those whose
    variables already depend on each other by way of others.
    """
    kinds = [
        (
            len(scope) > 2,
            any(map(is_size, scope)),
            is_local(scope),
            among_siblings(scope),
            len({term.variable for term in scope}) < len(scope),
        )
        for scope in estimates
    ]
    kind = np.unique(kinds, axis=0, return_inverse=True)[1]
    odds = np.array([(_dependence(each.values) + 0.03) ** 2 for each in estimates.values()])
    return np.asarray(np.log(odds / np.bincount(kind, odds)[kind]))


def _dependence(values: Floats) -> float:
    """The total variation distance from independence of the axis that is nearest to it."""
    joint = values / (values.sum() + 1e-9)

    def distance(axis: int) -> float:
        others = tuple(other for other in range(joint.ndim) if other != axis)
        apart = joint.sum(axis, keepdims=True) * joint.sum(others, keepdims=True)
        return float(np.abs(joint - apart).sum()) / 2

    return min(map(distance, range(joint.ndim if joint.ndim > 2 else 1)))


class Overlap:
    """Until the next fit, scores overstate the gain of marginals that overlap those just picked."""

    def __init__(self, scopes: Sequence[Scope], own: Collection[str]):
        keys = [[("first" if t.is_sibling else t.whose, t.variable) for t in s] for s in scopes]
        columns = {key: i for i, key in enumerate(dict.fromkeys(k for ks in keys for k in ks))}
        self._holds = np.zeros((len(scopes), len(columns)), bool)
        for row, held in enumerate(keys):
            self._holds[row, [columns[key] for key in held]] = True
        self._own = np.array(
            [
                whose == "row" and name in own and not name.startswith(SIZE)
                for whose, name in columns
            ]
        )
        self._component = np.arange(len(columns))
        self._twins = np.ones(len(scopes))  # shares two variables with a pick
        self._linked = np.zeros(len(scopes), bool)  # a chain of picks joins two of its variables
        self._uses = np.zeros(len(scopes))

    def discounts(self) -> Floats:
        linked = np.where(self._linked, 0.5, 1)
        return np.asarray(self._twins * linked / np.sqrt(1 + 0.3 * self._uses))

    def pick(self, index: int) -> None:
        held = self._holds[index]
        self._twins[self._holds[:, held].sum(1) > 1] *= 0.15
        self._twins[index] = 0
        self._uses += self._holds[:, held & self._own].sum(1)
        joined = np.isin(self._component, self._component[held])
        self._component[joined] = self._component[joined].min()
        self._linked |= self._holds[:, joined].sum(1) > 1
