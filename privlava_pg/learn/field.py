"""A Markov random field under construction: noisy marginals, and the tree that holds them."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from privlava_pg.arrays import Floats
from privlava_pg.backend.process import Backend
from privlava_pg.graphical.fit import Fit, Problem
from privlava_pg.graphical.marginals import Marginal, Scope, Term
from privlava_pg.graphical.tree import Clique, Conditional, is_tractable, junction_tree
from privlava_pg.variables import Variable

_NEVER = -1e4


class Field:
    """The variables in `leading` are sampled first, or given."""

    def __init__(
        self,
        variables: Iterable[Variable],
        leading: Sequence[str] = (),
        closed: Mapping[str, Sequence[int]] | None = None,
    ):
        self.sizes = {variable.name: variable.size for variable in variables}
        self.leading = list(leading)
        self.marginals: dict[Scope, Marginal] = {}
        self.potentials: dict[Scope, Floats] = {}
        self.fitted: dict[Scope, Floats] = {}
        self.conditionals: tuple[Conditional, ...] = ()
        self._closed = closed or {}

    def term(self, name: str) -> Term:
        return Term(name, self.sizes[name])

    def tree(self, *more: Scope) -> tuple[Clique, ...]:
        edges = [[term.variable for term in scope] for scope in (*self.marginals, *more)]
        return junction_tree(self.sizes, edges, self.leading)

    def admits(self, scope: Scope, room: float = 1.0) -> bool:
        """Whether the tree stays tractable with this marginal in it."""
        return is_tractable(self.tree(scope), self.sizes, room)

    def add(self, marginal: Marginal) -> None:
        """Take in a measurement, averaging it with an earlier one of the same marginal."""
        self.marginals[marginal.scope] = marginal.pooled(self.marginals.get(marginal.scope))

    def fit(self, backend: Backend, total: float, iterations: int) -> None:
        """Fit the potentials, going on from the last fit. Each variable needs some marginal."""
        scopes = list(self.marginals)
        problem = Problem(
            self.tree(),
            self.sizes,
            tuple(self.marginals.values()),
            total,
            tuple(map(self._start, scopes)),
            iterations,
        )
        fit: Fit = backend.call("fitting.fit", problem)
        self.potentials = dict(zip(scopes, fit.potentials, strict=True))
        self.fitted = dict(zip(scopes, fit.fitted, strict=True))
        self.conditionals = fit.conditionals

    def independent(self) -> tuple[Conditional, ...]:
        """The model of the one-way marginals alone, which needs no fitting."""
        odds = {name: np.exp(self._start((self.term(name),))) for name in self.sizes}
        return tuple(Conditional(Clique(name, ()), p / p.sum()) for name, p in odds.items())

    def _start(self, scope: Scope) -> Floats:
        if scope in self.potentials:
            return self.potentials[scope]
        marginal = self.marginals.get(scope)
        logs = np.zeros([term.size for term in scope])
        if len(scope) == 1 and not scope[0].merged:
            if marginal:
                logs = np.log(np.maximum(marginal.values, marginal.sigma / 8))
            logs[list(self._closed.get(scope[0].variable, ()))] = _NEVER
        return np.asarray(logs - logs.max())


def pooled_total(marginals: Iterable[Marginal]) -> float:
    """The best estimate of the rows' weight from marginals that each count all of them."""
    totals = [marginal.project(()) for marginal in marginals]
    return float(np.average([t.values for t in totals], weights=[t.sigma**-2 for t in totals]))
