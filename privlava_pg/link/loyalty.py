"""Makes the rows of a group return to the same parent as often as real ones do."""

from dataclasses import dataclass

import numpy as np

from privlava_pg.arrays import Ints
from privlava_pg.catalog.schema import ForeignKey
from privlava_pg.link.grouping import combined, ranks

_TOLERANCE = 0.02


@dataclass(frozen=True)
class Loyalty:
    owner: ForeignKey
    share: float


def repeated(
    parents: Ints, groups: Ints, classes: Ints, share: float, rng: np.random.Generator
) -> Ints:
    """The parents, with enough of them replaced by another that the group already has.

    Rows first copy a sibling of their own class, which costs no other statistic but popularity.
    """
    grouped = np.flatnonzero(groups >= 0)
    if not len(grouped):
        return parents
    parents, groups = parents.copy(), groups[grouped]
    weights = 1 / np.bincount(groups)[groups]
    further = ranks(groups) > 0
    for peers in (combined([groups, classes[grouped] + 1], len(groups)), groups):
        _, first, choices = np.unique(
            combined([groups, parents[grouped]], len(groups)),
            return_index=True,
            return_inverse=True,
        )
        lacking = share * weights[further].sum() - (weights.sum() - weights[first].sum())
        if share < 1 and lacking <= _TOLERANCE * weights[further].sum():
            break
        # Each of a group's distinct parents goes as a whole, so that each saves exactly one.
        _, heads, kinds = np.unique(peers[first], return_index=True, return_inverse=True)
        spare = weights[first].sum() - weights[first[heads]].sum()
        going = rng.random(len(first)) < (1 if share == 1 else lacking / max(spare, 1e-9))
        keepers = _keepers(kinds, rng)
        parents[grouped] = parents[grouped][first[np.where(going, keepers, np.arange(len(first)))]][
            choices
        ]
    return parents


def _keepers(kinds: Ints, rng: np.random.Generator) -> Ints:
    """For each item, one item of its kind, the same for all."""
    order = rng.permutation(len(kinds))
    return order[np.unique(kinds[order], return_index=True)[1]][kinds]
