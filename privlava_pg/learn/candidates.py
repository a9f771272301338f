"""The marginals that selection may choose from. They follow from public and noisy figures."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import combinations, product

import numpy as np

from privlava_pg.arrays import Floats
from privlava_pg.graphical.batch import MAX_CONTEXTS
from privlava_pg.graphical.marginals import (
    GROUP,
    POSITION,
    SIBLINGS,
    Scope,
    Term,
    Whose,
    cells,
    is_size,
)
from privlava_pg.learn.context import Draft
from privlava_pg.variables import Variable

COARSE_CODES = (4, 12)
_WIDEST = 4


def resolutions(variable: Variable, weights: Floats) -> list[Term]:
    """The variable as it is, then with its codes merged into fewer."""
    terms = [Term(variable.name, variable.size)]
    weights = np.maximum(weights, 0) + 1e-9
    if is_size(terms[0]):
        weights **= 0.4  # scarce sizes differ most from the rest
    for codes in COARSE_CODES:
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


class Candidates:
    """`weights` has the estimated one-way marginal of each own and given variable.

    `ancestors` has the terms that the owner's `offered` gave.
    """

    def __init__(self, draft: Draft, weights: Mapping[str, Floats], ancestors: Sequence[Term]):
        self._weights = weights
        self._own, self._given = (
            [term for v in variables if v.size > 1 for term in resolutions(v, weights[v.name])]
            for variables in (draft.variables, draft.given)
        )
        self._ancestors: list[Term] = []
        self._siblings: Sequence[Whose] = ()
        if grouping := draft.grouping:
            inherited = {grouping.sizes.variable.name, *grouping.classes}
            self._ancestors = [term for term in ancestors if term.variable not in inherited]
            # In a pair, the first sibling is also the previous and the highest.
            self._siblings = SIBLINGS[: {1: 0, 2: 1}.get(grouping.sizes.largest)]

    def offered(self) -> list[Term]:
        """The terms of this table and of its owner, as the tables below see them.

        Position is left out: among members that tie, it follows their physical order.
        """
        mine = [*self._own, *(term for term in self._given if term.variable == GROUP)]
        above = [term for term in self._ancestors if term.whose == "owner"]
        return [
            *(replace(term, whose="owner") for term in mine),
            *(replace(term, whose="grandowner") for term in above),
        ]

    def families(
        self, progress: float, chosen: Sequence[Scope]
    ) -> Iterator[tuple[list[Scope], int]]:
        """Lists of candidates, each with the most to take from it.

        The row's own structure comes first, then its ancestors and siblings, and last the wider
        marginals. Each would show the errors of those before it as its own.
        """
        context = self._given + (self._ancestors if progress > 0 else [])
        terms = self._own + context
        placing = [term for term in terms if is_size(term) or term.variable == POSITION]
        yield [*combinations(self._own, 2), *product(self._own, context)], 2000
        yield _widened(chosen, placing), 300
        if progress > 0.25:
            yield self._echoes(), 300
        if progress > 0.5:
            yield self._crossings(), 400
            yield _widened(chosen, terms), 600

    def _echoes(self) -> list[Scope]:
        """A variable against itself in earlier members of the group."""
        return [
            (term, self._rarest(term) if whose == "highest" else replace(term, whose=whose))
            for term, whose in product(self._own, self._siblings)
        ]

    def _crossings(self) -> list[Scope]:
        """A variable against another one of a sibling."""
        theirs = [replace(t, whose=whose) for t, whose in product(self._own, self._siblings[:2])]
        return [(a, b) for a, b in product(self._own, theirs) if a.variable != b.variable]

    def _rarest(self, term: Term) -> Term:
        """The rarest code among the earlier siblings, which tells whether the group has it yet."""
        codes = term.recode(np.arange(len(self._weights[term.variable])))
        order = np.argsort(-np.bincount(codes, self._weights[term.variable]), kind="stable")
        return replace(term, whose="highest", merged=tuple(np.argsort(order)[codes].tolist()))


def _widened(scopes: Sequence[Scope], terms: Sequence[Term]) -> list[Scope]:
    return [(*scope, term) for scope in scopes if len(scope) < _WIDEST for term in terms]


def is_crossing(scope: Scope) -> bool:
    """Whether it holds a sibling's variable that must be drawn before one of the row's."""
    own = {term.variable for term in scope if term.whose == "row"}
    return any(term.is_sibling and term.variable not in own for term in scope)


def is_drawable(scope: Scope, order: Mapping[str, int]) -> bool:
    """Whether sampling in this order can calibrate to the marginal."""
    own = [term for term in scope if term.whose == "row"]
    last = max(order[term.variable] for term in own)
    return (
        len({(term.whose, term.variable) for term in scope}) == len(scope)
        and cells(scope) <= MAX_CONTEXTS * min(term.size for term in own)
        and all(order[term.variable] <= last for term in scope if term.is_sibling)
    )
