"""The marginals that selection may choose from. They follow from public and noisy figures."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import combinations, product

import numpy as np

from privlava_pg.arrays import Floats
from privlava_pg.graphical.batch import MAX_CONTEXTS
from privlava_pg.graphical.marginals import GROUP, POSITION, Scope, Term, Whose, cells
from privlava_pg.tuning import T
from privlava_pg.variables import Variable

_WIDEST = 4


def resolutions(variable: Variable, weights: Floats) -> list[Term]:
    """The variable as it is, then with its codes merged into fewer."""
    terms = [Term(variable.name, variable.size)]
    weights = np.maximum(weights, 0) + 1e-9
    for codes in (int(T("coarse", 4)), 12):
        if variable.size >= codes * 1.5:
            merged = _quantiles(weights, codes) if variable.ordered else _commonest(weights, codes)
            terms.append(Term(variable.name, max(merged) + 1, merged=merged))
    return terms


def _quantiles(weights: Floats, codes: int) -> tuple[int, ...]:
    """Merge the lightest pair of neighbours, until `codes` are left."""
    masses, merged = list(weights), np.arange(len(weights))
    while len(masses) > codes:
        lightest = int(np.argmin(np.multiply(masses[:-1], masses[1:])))
        masses[lightest] += masses.pop(lightest + 1)
        merged -= merged > lightest
    return tuple(merged.tolist())


def _commonest(weights: Floats, codes: int) -> tuple[int, ...]:
    rank = np.argsort(np.argsort(-weights, kind="stable"))
    return tuple(np.minimum(rank, codes - 1).tolist())


def is_size(term: Term) -> bool:
    return term.variable == GROUP or term.variable.startswith("size:")


class Candidates:
    """`own` are the terms that the table draws, and `context` those that it is given.

    `weights` has each own variable's estimated one-way marginal.
    """

    def __init__(
        self,
        own: Sequence[Term],
        context: Sequence[Term],
        siblings: Sequence[Whose],
        weights: Mapping[str, Floats],
    ):
        self._own = [term for term in own if term.size > 1]
        self._context = [term for term in context if term.size > 1]
        self._siblings = siblings
        self._weights = weights

    def pairs(self) -> list[Scope]:
        return [*combinations(self._own, 2), *product(self._own, self._context)]

    def echoes(self) -> list[Scope]:
        """A variable against itself in earlier members of the group."""
        return [
            (term, self._rarest(term) if whose == "highest" else replace(term, whose=whose))
            for term, whose in product(self._own, self._siblings)
        ]

    def crossings(self) -> list[Scope]:
        """A variable against another one of a sibling."""
        return [
            (one, replace(other, whose=whose))
            for one, other, whose in product(self._own, self._own, self._siblings[:2])
            if one.variable != other.variable
        ]

    def extensions(self, chosen: Iterable[Scope], *, fully: bool) -> list[Scope]:
        """Chosen marginals with one more term: a size or a position, or if `fully`, any."""
        terms = [
            term
            for term in (*self._own, *self._context)
            if fully or is_size(term) or term.variable == POSITION
        ]
        return [(*scope, term) for scope in chosen if len(scope) < _WIDEST for term in terms]

    def _rarest(self, term: Term) -> Term:
        """The rarest code among the earlier siblings, which tells whether the group has it yet."""
        codes = term.recode(np.arange(len(self._weights[term.variable])))
        order = np.argsort(-np.bincount(codes, self._weights[term.variable]), kind="stable")
        return replace(term, whose="highest", merged=tuple(np.argsort(order)[codes].tolist()))


def is_drawable(scope: Scope, order: Mapping[str, int]) -> bool:
    """Whether sampling in this order can calibrate to the marginal."""
    own = [term for term in scope if term.whose == "row"]
    last = max(order[term.variable] for term in own)
    return (
        len({(term.whose, term.variable) for term in scope}) == len(scope)
        and cells(scope) <= MAX_CONTEXTS * min(term.size for term in own)
        and all(order[term.variable] <= last for term in scope if term.is_sibling)
    )
