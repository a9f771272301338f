"""Algorithm 1: expectation maximization with noisy counts."""

import math
from collections.abc import Sequence

import numpy as np

from privlava_pg.arrays import Floats, Ints
from privlava_pg.graphical.groups import Classifier
from privlava_pg.graphical.marginals import Marginal, Scope, Term, class_name, shape
from privlava_pg.graphical.tree import Conditional
from privlava_pg.learn.context import Context, Draft
from privlava_pg.learn.field import Field
from privlava_pg.variables import Variable

_FIXED_POINT = 1024
_LEAST_LIKELY = 1e-4
_FIT_ITERATIONS = 200


class Classes:
    """The latent classes of one table's groups.

    `field` models a member together with the class of its group, under `class_name`.
    """

    def __init__(self, context: Context, draft: Draft, field: Field, latent: Sequence[Variable]):
        assert draft.owner is not None
        assert draft.grouping is not None
        self._context, self._draft, self._field = context, draft, field
        self._owner = draft.owner.name
        self._latent = tuple(latent)
        self._size = Term(draft.grouping.sizes.variable.name, draft.grouping.sizes.variable.size)
        self.terms = tuple(Term(class_name(i), each.size) for i, each in enumerate(latent))
        self.scopes: list[Scope] = []
        self.counts: list[Marginal] = []  # of the owners, by class and by size and class
        self.shares: Floats = np.ones(shape(self.terms))
        self.size_given_class: Floats = np.ones((self._size.size, *shape(self.terms)))

    def include(self, scope: Scope, *, at_random: bool = False) -> None:
        """Add a latent marginal, to be measured from the next iteration on.

        With all potentials at zero the classes tie and EM never starts, so the first ones
        start at random, which takes nothing from the data.
        """
        self.scopes.append(scope)
        self._field.marginals[scope] = Marginal(scope, np.zeros(shape(scope)), math.inf)
        self._field.potentials[scope] = self._context.rng.normal(0, 0.2 * at_random, shape(scope))

    def iterate(
        self, total: float, rho: float, split: tuple[float, float, float] = (20, 4, 1)
    ) -> None:
        """One E step and one M step. `split` shares `rho` between latent, size and class counts."""
        context, table = self._context, self._draft.name
        if not self.counts:
            self._field.fit(context.backend, total, 0)
        context.counter.classify(table, self._classifier())

        latent_rho, size_rho, class_rho = (rho * part / sum(split) for part in split)
        classes = tuple(Term(variable.name, variable.size) for variable in self._latent)
        self.counts = [
            *context.measure(self._owner, [classes], class_rho, "class counts"),
            *context.measure(self._owner, [(self._size, *classes)], size_rho, "class sizes"),
        ]
        self.shares, sizes = (np.maximum(m.values, m.sigma / 4) for m in self.counts)
        self.size_given_class = sizes / sizes.sum(0)
        for marginal in context.measure(table, self.scopes, latent_rho, "latent marginal"):
            self._field.marginals[marginal.scope] = marginal
        self._field.fit(context.backend, total, _FIT_ITERATIONS)

    def _classifier(self) -> Classifier:
        names = {term.variable for term in self.terms}
        evidence = tuple(
            self._evidence(conditional)
            for conditional in self._field.conditionals
            if conditional.clique.variable not in names
            and names & set(conditional.clique.separator)
        )
        prior = self.size_given_class * self.shares / self.shares.sum()
        # Taking logs of square roots puts the prior's floor far below the evidence's.
        return Classifier(
            self._latent, _fixed_logs(prior.reshape(len(prior), -1) ** 0.5) * 2, evidence
        )

    def _evidence(self, conditional: Conditional) -> tuple[Scope, Ints]:
        """A conditional as a table of (the member's cell, the class)."""
        terms = [self._field.term(name) for name in conditional.clique.variables]
        observed = tuple(term for term in terms if term not in self.terms)
        order = [*observed, *self.terms]
        table = conditional.table.transpose([terms.index(term) for term in order if term in terms])
        table = table.reshape([term.size if term in terms else 1 for term in order])
        table = np.broadcast_to(table, shape(tuple(order)))
        return observed, _fixed_logs(table.reshape(-1, math.prod(shape(self.terms))))


def _fixed_logs(probabilities: Floats) -> Ints:
    return np.asarray(np.rint(np.log(probabilities + _LEAST_LIKELY) * _FIXED_POINT), np.int32)
