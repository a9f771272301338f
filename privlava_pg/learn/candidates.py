"""The marginals that selection may choose from. They follow from public and noisy figures."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import combinations, product

import numpy as np

from privlava_pg.arrays import Floats
from privlava_pg.graphical.batch import MAX_CONTEXTS
from privlava_pg.graphical.marginals import GROUP, POSITION, Scope, Term, Whose, cells
from privlava_pg.tuning import T
from privlava_pg.variables import Variable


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
    """`own` are the terms that the table draws, and `context` those that it is given."""

    def __init__(
        self,
        own: Sequence[Term],
        context: Sequence[Term],
        siblings: Sequence[Whose],
        weights: Mapping[str, Floats],
    ):
        self._weights = weights
        self._own = [term for term in own if term.size > 1]
        self._context = [term for term in context if term.size > 1]
        self._siblings = siblings

    def pairs(self, order: Mapping[str, int] | None) -> Iterator[Scope]:
        """With `order`, also a variable against a sibling's code for an earlier one."""
        for one, other in (*combinations(self._own, 2), *product(self._own, self._context)):
            yield (one, other)
        for one, other in product(self._own, repeat=2):
            if one == other or (order and order[other.variable] < order[one.variable]):
                for whose in self._siblings:
                    if whose != "highest":
                        yield (one, replace(other, whose=whose))
                    elif one == other:
                        yield (one, self._rarest(one))

    def _rarest(self, term: Term) -> Term:
        """The rarest code among the earlier siblings, which tells whether the group has it yet."""
        codes = term.recode(np.arange(len(self._weights[term.variable])))
        order = np.argsort(-np.bincount(codes, self._weights[term.variable]), kind="stable")
        return replace(term, whose="highest", merged=tuple(np.argsort(order)[codes].tolist()))

    def extensions(self, chosen: Iterable[Scope], *, fully: bool) -> Iterator[Scope]:
        """Chosen marginals with one more term: a size or a position, or if `fully`, any."""
        terms = [*self._own, *self._context]
        for scope in chosen:
            for term in terms:
                if len(scope) < 4 and (fully or is_size(term) or term.variable == POSITION):
                    yield (*scope, term)


def well_formed(scopes: Iterable[Scope], most_cells: float) -> list[Scope]:
    """Those that sampling can calibrate to, each once, with their terms sorted."""
    found: dict[Scope, None] = {}
    for scope in scopes:
        size = cells(scope)
        if size > most_cells or len({(t.whose, t.variable) for t in scope}) < len(scope):
            continue
        if all(size <= MAX_CONTEXTS * term.size for term in scope if term.whose == "row"):
            found[tuple(sorted(scope))] = None
    return list(found)
