"""Many marginals in few passes: count a wide one, and sum it down to those that it covers."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache
from string import ascii_letters

import numpy as np

from privlava_pg.arrays import Floats, Ints
from privlava_pg.graphical.marginals import Scope, Term, among_siblings, shape
from privlava_pg.graphical.rows import Rows

_CHUNK_ROWS = 1 << 18
_BUNDLE_CELLS = 1 << 13


@dataclass
class Bundle:
    """Marginals that are counted together. Each axis has one more code, for a missing relative."""

    terms: list[Term] = field(default_factory=list)
    scopes: list[Scope] = field(default_factory=list)

    @property
    def among_siblings(self) -> bool:
        return among_siblings(self.scopes[0])

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(_width, self.terms))

    def split(self, counts: Floats | Ints) -> Iterator[tuple[Scope, Ints]]:
        """Each marginal, from the flat counts over all the terms."""
        joint = counts.reshape(self.shape)
        for scope in self.scopes:
            kept = "".join(ascii_letters[self.terms.index(term)] for term in scope)
            summed = np.einsum(f"{ascii_letters[: joint.ndim]}->{kept}", joint)
            yield scope, summed[tuple(slice(term.size) for term in scope)].astype(np.int64)


def bundles(scopes: Sequence[Scope], most_cells: int) -> list[Bundle]:
    """Put marginals that share terms together, greedily."""
    found: list[Bundle] = []
    for scope in sorted(set(scopes), key=lambda scope: (among_siblings(scope), scope)):
        last = found[-1] if found else None
        added = [term for term in scope if last is None or term not in last.terms]
        if (
            last is None
            or last.among_siblings != among_siblings(scope)
            or len(last.terms) + len(added) > 12
            or np.prod([*last.shape, *map(_width, added)], dtype=float) > most_cells
        ):
            last, added = Bundle(), list(scope)
            found.append(last)
        last.terms += added
        last.scopes.append(scope)
    return found


def histograms(rows: Rows, scopes: Sequence[Scope], poll: Callable[[], None]) -> dict[Scope, Ints]:
    """The weight of the rows in each cell of each marginal."""
    totals: dict[Scope, Ints] = {scope: np.zeros(shape(scope), np.int64) for scope in scopes}
    bundled = bundles(scopes, min(_BUNDLE_CELLS, len(rows) // 8))
    for span in rows.spans(_CHUNK_ROWS):
        part = rows.part(span)
        codes = cache(part.term)
        # A chunk's sums of whole numbers stay below 2^53, so floats hold them exactly.
        weights = part.weight.astype(float), part.sibling_weight().astype(float)
        for bundle in bundled:
            poll()
            size = int(np.prod(bundle.shape))
            cell: Ints = codes(bundle.terms[0]).astype(np.uint16 if size < 1 << 16 else np.uint32)
            for term in bundle.terms[1:]:
                cell *= _width(term)
                cell += codes(term)
            counts = np.bincount(cell, weights[bundle.among_siblings], size)
            for scope, summed in bundle.split(counts):
                totals[scope] += summed
    return totals


def _width(term: Term) -> int:
    return term.size + (term.whose != "row")
