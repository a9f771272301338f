"""Which private parents attract many links."""

import math

import numpy as np

from privlava_pg.arrays import Floats, Ints, totals
from privlava_pg.catalog.schema import ForeignKey
from privlava_pg.encode.references import tables
from privlava_pg.encode.references.load import Candidate, Loader
from privlava_pg.link.model import Appeal
from privlava_pg.noise.allowance import Allowance
from privlava_pg.noise.figures import ONE, Label, Noisy

_MOST_APPEALS = 2
_KNOT_RATIO = 4


def measure_appeals(
    loader: Loader, key: ForeignKey, heaviest: float, allowance: Allowance
) -> tuple[Appeal, ...]:
    """`heaviest` is about the most weight, in units, that any parent attracts."""
    candidates = loader.candidates(key.parent)
    if not candidates:
        return ()
    count = min(math.ceil(math.log(max(heaviest, 1.0), _KNOT_RATIO)), 6)
    knots = np.array([0, *(_KNOT_RATIO**n for n in range(count + 1))], float)
    targets, weights = loader.reach(key.table, [key]), loader.weights(key.table)
    incoming = totals(targets[targets >= 0], weights[targets >= 0], loader.count(key.parent))
    found = [soft_table(c, incoming, loader.weights(key.parent), knots) for c in candidates]

    most = _MOST_APPEALS if allowance.units > 500 * allowance.sigma else 1
    each = allowance.part(0.6 / most)
    sigma = each.sigma * math.sqrt(5)
    scores = [tables.worth(tables.dependence(t), t.size, sigma, allowance.units) for t in found]
    label = Label("choice of popular parents", key.table, key.columns)
    appeals = []
    for pick in tables.choose(scores, 4 * 3 * ONE, most, allowance.part(0.4), label):
        label = Label("popular parents", key.table, (*key.columns, candidates[pick].axis.variable))
        exact = tables.exact(found[pick], math.sqrt(5) * ONE)
        noisy = allowance.accountant.gaussian(exact, each.rho, label)
        appeals.append(Appeal(candidates[pick].axis, knots, _shares(noisy)))
    return tuple(appeals)


def soft_table(candidate: Candidate, incoming: Floats, weights: Ints, knots: Floats) -> Floats:
    """The parents' weight by code and by incoming weight, shared between the two nearest knots.

    Knots are at least one unit apart. So the links of a removed unit, which weigh at most one,
    shift at most one unit between knots, and its own parents take away at most one more. The
    table loses at most 2 units and gains at most 1: 3 in L1, and √5 in L2.
    """
    place = np.interp(incoming / ONE, knots, np.arange(len(knots)))
    below = np.minimum(place.astype(np.int64), len(knots) - 2)
    upper, shape = weights * (place - below), (candidate.axis.size, len(knots))
    low = tables.tabulate(candidate.codes, below, shape, weights - upper)
    return low + tables.tabulate(candidate.codes, below + 1, shape, upper)


def _shares(noisy: Noisy) -> Floats:
    """Noise at a high knot would pass for much weight, and a rare code says little of its own."""
    live = np.where(noisy.values > 2.5 * noisy.sigma, noisy.values, 0.0)
    overall = live.sum(axis=0) + 1e-9
    live = live + noisy.sigma * overall / overall.sum()
    return np.asarray(live / live.sum(axis=1, keepdims=True))
