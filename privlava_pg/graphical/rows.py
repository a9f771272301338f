"""Coded rows with their relatives. Real and synthetic rows are weighed and counted alike."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from privlava_pg.arrays import Codes, Ints
from privlava_pg.graphical.marginals import Term
from privlava_pg.noise.figures import ONE

LINKED_SIBLINGS = 24
"""Only so many members of a group depend on earlier ones, since they are sampled in turn."""


@dataclass(repr=False)
class Rows:
    """A table's rows. Those of one group are adjacent, in the group's order."""

    codes: dict[str, Codes]
    parent: Ints  # the owner's row, or -1 for a unit
    position: Ints
    weight: Ints
    owner: Rows | None = None

    @classmethod
    def grouped(cls, codes: dict[str, Codes], parent: Ints, owner: Rows | None) -> Rows:
        """Number and weigh the members of each group.

        A group's members share their owner's weight, rounded down. By induction from the root,
        the rows that one unit has in any table weigh at most ONE, and no other unit's weights
        depend on it.
        """
        begins = parent < 0
        begins[:1] = True
        begins[1:] |= parent[1:] != parent[:-1]
        starts = np.flatnonzero(begins).astype(np.int32)
        sizes = np.diff(starts, append=np.int32(len(parent)))
        position = np.arange(len(parent), dtype=np.int32) - np.repeat(starts, sizes)
        shared = _owner_weights(parent[starts], owner) // sizes
        return cls(codes, parent, position, np.repeat(shared, sizes), owner)

    def __len__(self) -> int:
        return len(self.parent)

    def groups(self) -> tuple[Ints, Ints]:
        """The first row and the size of each group. A unit is a group of its own."""
        begins = self.position == 0
        begins[:1] = True
        starts = np.flatnonzero(begins)
        return starts, np.diff(starts, append=len(self))

    def spans(self, most: int) -> Iterator[slice]:
        """Cut the rows into equal runs of about `most` or fewer, between groups."""
        start = 0
        while start < len(self):
            left = len(self) - start
            stop = start + -(-left // -(-left // most))
            while stop < len(self) and self.position[stop]:
                following = self.position[stop : stop + most] == 0
                stop += int(following.argmax()) if following.any() else len(following)
            yield slice(start, stop)
            start = stop

    def part(self, span: slice) -> Rows:
        codes = {name: column[span] for name, column in self.codes.items()}
        return Rows(codes, self.parent[span], self.position[span], self.weight[span], self.owner)

    def inherit(self, name: str, variable: str) -> None:
        """Give each row its owner's code for `variable`, under `name`. A unit gets code 0."""
        assert self.owner is not None
        self.codes[name] = np.append(self.owner.codes[variable], np.uint8(0))[self.parent]

    def sibling_weight(self) -> Ints:
        """Weights for marginals among siblings: the members that have one share the owner's."""
        starts, sizes = self.groups()
        linked = np.clip(sizes, 2, LINKED_SIBLINGS) - 1
        shared = _owner_weights(self.parent[starts], self.owner) // linked
        return np.repeat(shared, sizes) * ((self.position > 0) & (self.position < LINKED_SIBLINGS))

    def term(self, term: Term) -> Ints:
        """Each row's code for the term, or `term.size` where it lacks the relative."""
        if term.whose == "row":
            return term.recode(self.codes[term.variable])
        if term.is_sibling:
            return self._sibling_term(term)
        source, index = self.owner, self.parent
        if term.whose == "grandowner" and source:
            index = np.where(index < 0, -1, source.parent[index])
            source = source.owner
        if not source:
            return np.full(len(self), term.size, np.uint8)
        codes = term.recode(source.codes[term.variable][index])
        codes[index < 0] = term.size
        return codes

    def _sibling_term(self, term: Term) -> Ints:
        own = term.recode(self.codes[term.variable])
        first = np.arange(len(self)) - self.position
        if term.whose == "highest":
            own = np.maximum.accumulate(first * 256 + own).astype(np.uint8)
        codes = own[np.maximum(first, 0)] if term.whose == "first" else np.roll(own, 1)
        codes[(self.position == 0) | (self.position >= LINKED_SIBLINGS)] = term.size
        return codes


def _owner_weights(parent: Ints, owner: Rows | None) -> Ints:
    if owner is None or not len(owner):
        return np.full(len(parent), ONE, np.int32)
    return np.where(parent < 0, np.int32(ONE), owner.weight[parent])
