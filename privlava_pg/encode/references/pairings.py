"""How a child's variables go with those of a private parent that does not own it."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.sparse import csr_array

from privlava_pg.arrays import Floats, Ints
from privlava_pg.catalog.schema import ForeignKey
from privlava_pg.encode.references import tables
from privlava_pg.encode.references.load import Candidate, Loader
from privlava_pg.encode.references.popularity import posteriors
from privlava_pg.link.model import Meeting, Pairing
from privlava_pg.noise.allowance import Allowance
from privlava_pg.noise.figures import ONE, Label, Noisy

_MOST_WORK = 600  # pairs of variables that are scored


@dataclass(frozen=True, repr=False)
class Links:
    """The links that are measured. `cap` is None if each lies within one unit."""

    rows: Ints
    parents: Ints
    weights: Floats | Ints
    cap: float | None
    distance: Callable[[Candidate, Candidate, Floats], float]  # of a table from linking by chance
    leverage: int  # how far that distance moves when the table moves by 1 in L1

    def table(self, child: Candidate, parent: Candidate) -> Floats:
        shape = (child.axis.size, parent.axis.size)
        return tables.tabulate(
            child.codes[self.rows], parent.codes[self.parents], shape, self.weights
        )


def foreign_links(loader: Loader, key: ForeignKey, cap: float) -> Links:
    targets = loader.reach(key.table, [key])
    rows = np.flatnonzero(targets >= 0)
    own, theirs = loader.weights(key.table)[rows], loader.weights(key.parent)
    weights = tables.clipped(own, targets[rows], theirs, cap)
    return Links(rows, targets[rows], weights, cap, lambda _, __, t: tables.dependence(t), 4)


def inside_links(loader: Loader, key: ForeignKey, meeting: Meeting) -> Links:
    """The links that agree at a meeting within the unit. Chance is any parent that would agree.

    Both tables are sums over units of at most one each, so their distance moves by at most two.
    """
    targets = loader.reach(key.table, [key])
    homes, their_homes = (
        loader.reach(key.table, meeting.own),
        loader.reach(key.parent, meeting.theirs),
    )
    rows = np.flatnonzero((targets >= 0) & (homes >= 0))
    rows = rows[their_homes[targets[rows]] == homes[rows]]
    weights, housed = loader.weights(key.table)[rows], np.flatnonzero(their_homes >= 0)
    sizes = np.bincount(their_homes[housed], minlength=1)
    chances = 1 / sizes[their_homes[housed]]
    offered: dict[str, csr_array] = {}
    asked: dict[tuple[str, bool], csr_array] = {}

    def distance(child: Candidate, parent: Candidate, table: Floats) -> float:
        name = (child.axis.variable, child.axis.of_owner)
        if name not in asked:
            asked.clear()
            cells = (child.codes[rows], homes[rows])
            asked[name] = csr_array((weights * 1.0, cells), shape=(len(table), len(sizes)))
        if parent.axis.variable not in offered:
            cells = (their_homes[housed], parent.codes[housed])
            shape = (len(sizes), parent.axis.size)
            offered[parent.axis.variable] = csr_array((chances, cells), shape=shape)
        expected = (asked[name] @ offered[parent.axis.variable]).toarray()
        return float(np.abs(table - expected).sum())

    return Links(rows, targets[rows], weights, None, distance, 2)


def measure_pairings(
    loader: Loader, key: ForeignKey, links: Links, allowance: Allowance
) -> tuple[Pairing, ...]:
    pairs = list(product(loader.context(key.table), loader.candidates(key.parent)))[:_MOST_WORK]
    if not pairs:
        return ()
    l1, l2 = tables.movement(links.cap)
    signal = allowance.units / (allowance.sigma * l2 / ONE)
    most = 1 + (signal > 300) + (signal > 1000)
    each = allowance.part(0.65 / most)
    scores = []
    for child, parent in pairs:
        loader.db.poll()
        table = links.table(child, parent)
        distance = links.distance(child, parent, table)
        scores.append(tables.worth(distance, table.size, each.sigma * l2 / ONE, allowance.units))
    label = Label("choice of link marginals", key.table, key.columns)
    picks = tables.choose(scores, links.leverage * l1, most, allowance.part(0.35), label)
    pairings = []
    for child, parent in (pairs[pick] for pick in picks):
        columns = (*key.columns, child.axis.variable, parent.axis.variable)
        exact = tables.exact(links.table(child, parent), l2)
        noisy = allowance.accountant.gaussian(
            exact, each.rho, Label("link marginal", key.table, columns)
        )
        pairings.append(Pairing(child.axis, parent.axis, _denoised(noisy)))
    return tuple(pairings)


def _denoised(noisy: Noisy) -> Floats:
    """Posterior means, under a prior on each cell's ratio to independence that the cells share.

    So a table without structure comes out flat, and one with many empty cells keeps them empty.
    """
    values = noisy.values.ravel()
    rows, columns = (np.maximum(noisy.values.sum(axis=axis), noisy.sigma) for axis in (1, 0))
    independent = np.outer(rows, columns).ravel() / rows.sum()
    means = independent[:, None] * np.append(0, 1.05 ** np.arange(-120, 121))
    spreads = np.hypot(noisy.sigma, 0.025 * means)
    likelihood = np.exp(-0.5 * ((values[:, None] - means) / spreads) ** 2) / spreads
    return np.asarray((posteriors(likelihood) * means).sum(axis=1)).reshape(noisy.values.shape)
