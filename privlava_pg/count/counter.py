"""The questions that the learner may ask of the private rows, each with its sensitivity."""

from collections.abc import Mapping, Sequence

import numpy as np

from privlava_pg.arrays import Codes, Floats, Ints
from privlava_pg.count import groups
from privlava_pg.count.store import Family, Store
from privlava_pg.graphical.estimates import Estimate
from privlava_pg.graphical.groups import Classifier, Order
from privlava_pg.graphical.marginals import GROUP, Scope, class_name
from privlava_pg.graphical.tables import GroupSizes
from privlava_pg.noise.figures import ONE, Exact, ExactScores

_ROUNDING = 2
"""More than floating point and rounding to integers can add to a difference of two scores."""


class Counter:
    """Answers with exact figures, which only the accountant can open.

    Every answer rests on two facts. The rows that one unit has in a table weigh at most ONE,
    under either weighing. And a row's codes, weight, relatives and class depend on no other
    unit. A histogram of weights therefore moves by at most ONE, in L1 and so in L2, when a unit
    comes or goes.
    """

    def __init__(self, store: Store):
        self._store = store
        self._known: dict[Scope, Ints] = {}
        self._known_of: str | None = None

    def marginals(self, table: str, scopes: Sequence[Scope]) -> list[Exact]:
        return [Exact(counts, ONE) for counts in self._histograms(table, scopes)]

    def errors(self, table: str, estimates: Mapping[Scope, Estimate]) -> ExactScores:
        """How far each marginal is from a public estimate, by `Estimate.distance`."""
        exact = self._histograms(table, list(estimates))
        distances = [
            e.distance(counts / ONE) for counts, e in zip(exact, estimates.values(), strict=True)
        ]
        slopes = np.array([estimate.slope for estimate in estimates.values()])
        return ExactScores(_fixed(np.array(distances)), slopes * ONE + _ROUNDING)

    def all_errors(self, table: str, estimates: Mapping[Scope, Estimate]) -> Exact:
        """The same distances as one vector, of which a unit may move every entry."""
        scores = self.errors(table, estimates)
        return Exact(scores.values, float(np.linalg.norm(scores.sensitivities)))

    def dependences(self, table: str, pairs: Sequence[Scope]) -> Exact:
        """Half the L1 distance of each pair's marginal from the product of its own two margins.

        A unit moves the marginal by at most ONE. The product is a margin times a distribution:
        the margin moves it by ONE, and the distribution, which moves by at most 2 ONE / total,
        by 2 ONE. So each score moves by at most 2 ONE, and by less than 2 more in rounding.
        """
        scores = []
        for counts in self._histograms(table, pairs):
            product = np.outer(counts.sum(1), counts.sum(0) / max(counts.sum(), 1))
            scores.append(round(np.abs(counts - product).sum() / 2))
        return Exact(np.array(scores, np.int64), (2 * ONE + _ROUNDING) * len(pairs) ** 0.5)

    def group_sizes(self, table: str, edges: Ints) -> Exact:
        """The weight of the table's owners in each step of group size: a histogram of owners."""
        counts = np.zeros(len(edges) - 1, np.int64)
        for family in self._store.families(table):
            steps = _steps(family.sizes, edges)
            counts += np.bincount(steps, family.owner.weight, len(counts)).astype(np.int64)
        return Exact(counts, ONE)

    def leader_scores(self, table: str, shares: Mapping[str, Floats], bar: float) -> ExactScores:
        """A score for each code of these variables as the mark of a group's head, then `bar`."""
        scores = np.zeros(sum(map(len, shares.values())), np.int64)
        for family in self._store.families(table):
            rows = family.members
            scores += np.concatenate([groups.leader_scores(rows, *item) for item in shares.items()])
        return ExactScores(np.append(scores, _fixed(np.array(bar))), ONE)

    def code_sizes(self, table: str, sizes: GroupSizes) -> None:
        """Give the owners, and their members, a variable for the size of the group."""
        codes = sizes.codes.astype(np.uint8)
        self._known_of = None
        self._store.assign(
            table,
            {sizes.variable.name: GROUP},
            lambda family: [codes[_steps(family.sizes, sizes.edges)]],
        )

    def arrange(self, table: str, order: Order) -> None:
        """Sort each group, and give its members a variable for their place in it."""
        self._known_of = None
        self._store.arrange(table, order)

    def classify(self, table: str, classifier: Classifier) -> None:
        """Give the owners, and their members, the likeliest latent class of the group."""

        def classes(family: Family) -> list[Codes]:
            likeliest = np.full(len(family.owner) + 1, classifier.prior[0].argmax())
            if len(rows := family.members):
                likeliest[rows.parent[rows.groups()[0]]] = groups.likeliest_classes(
                    rows, classifier
                )
            codes = np.unravel_index(likeliest[:-1], [latent.size for latent in classifier.latent])
            return [code.astype(np.uint8) for code in codes]

        names = {latent.name: class_name(index) for index, latent in enumerate(classifier.latent)}
        self._known_of = None
        self._store.assign(table, names, classes)

    def truncate(self, limits: Mapping[str, int]) -> None:
        """Weigh as the paper does: leave out an owner whose group is above its table's limit.

        The members of the other groups weigh their owner's weight divided by the limit, so a
        unit still totals at most ONE, and whether a row is left out depends on its unit alone.
        """
        self._known_of = None
        self._store.truncate(limits)

    def _histograms(self, table: str, scopes: Sequence[Scope]) -> list[Ints]:
        if self._known_of != table:
            self._known, self._known_of = {}, table
        if missing := [scope for scope in scopes if scope not in self._known]:
            self._known.update(self._store.histograms(table, missing))
        return [self._known[scope] for scope in scopes]


def _fixed(units: Floats) -> Ints:
    return np.asarray(np.rint(np.asarray(units, float) * ONE), np.int64)


def _steps(sizes: Ints, edges: Ints) -> Ints:
    """A group that is larger than the last step counts in it."""
    return np.searchsorted(edges[1:-1], sizes, side="right")
