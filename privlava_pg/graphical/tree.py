"""Junction trees, in the form that variable elimination gives them: one clique a variable."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations

from privlava_pg.arrays import Floats

MAX_CLIQUE_CELLS = 1 << 15
MAX_TREE_CELLS = 1 << 17
"""Limits on the graph that marginals may form, which keep a fit to about a second."""


@dataclass(frozen=True)
class Clique:
    """A variable with the earlier ones that separate it from the rest of its predecessors."""

    variable: str
    separator: tuple[str, ...]  # in sampling order

    @property
    def variables(self) -> tuple[str, ...]:
        return (*self.separator, self.variable)


@dataclass(frozen=True)
class Conditional:
    """A clique's probabilities, with one axis for each of its variables, the last summing to 1."""

    clique: Clique
    table: Floats


def junction_tree(
    sizes: Mapping[str, int], edges: Iterable[Iterable[str]], leading: Sequence[str] = ()
) -> tuple[Clique, ...]:
    """Cliques in sampling order, such that each of `edges` lies within one of them.

    The order starts with `leading`, so that the rest can be sampled given those. Elimination
    is greedy by weighted fill-in, and ties leave the variables that come first in `sizes` to be
    sampled first.
    """
    neighbours: dict[str, set[str]] = {name: set() for name in sizes}
    for edge in edges:
        for one, other in combinations(set(edge), 2):
            neighbours[one].add(other)
            neighbours[other].add(one)
    rank = {name: index for index, name in enumerate(sizes)}

    def cost(name: str) -> tuple[int, int]:
        pairs = combinations(neighbours[name], 2)
        return sum(sizes[a] * sizes[b] for a, b in pairs if b not in neighbours[a]), -rank[name]

    costs = {name: cost(name) for name in sizes if name not in leading}
    held = list(leading)
    separators: dict[str, set[str]] = {}
    while costs or held:
        name = min(costs, key=costs.__getitem__) if costs else held.pop()
        filled = costs.pop(name, (0, 0))[0]
        around = separators[name] = neighbours.pop(name)
        for other in around:
            neighbours[other] |= around - {other}
            neighbours[other].remove(name)
        stale = around.union(*(neighbours[other] for other in around)) if filled else around
        costs.update({other: cost(other) for other in stale if other in costs})

    order = {name: index for index, name in enumerate(reversed(separators))}
    return tuple(
        Clique(name, tuple(sorted(separators[name], key=order.__getitem__))) for name in order
    )


def is_tractable(tree: Sequence[Clique], sizes: Mapping[str, int], room: float = 1.0) -> bool:
    """Whether the tree keeps within the share `room` of the clique and model size limits."""
    cells = [math.prod(sizes[name] for name in c.variables) for c in tree if c.separator]
    return max(cells, default=0) <= room * MAX_CLIQUE_CELLS and sum(cells) <= room * MAX_TREE_CELLS
