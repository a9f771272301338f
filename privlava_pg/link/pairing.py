"""Gives each child the kind of private parent that the learnt pairings call for.

A cell holds a block's parents that have the same codes, and a kind its children that do. An edge
joins each kind to each cell of its block.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from privlava_pg.arrays import Floats, Ints
from privlava_pg.backend.process import Backend
from privlava_pg.link.grouping import Partition, expand, ranks
from privlava_pg.link.pool import Pool, Preference

_MOST_EDGES = 1 << 22
_RAKING_ROUNDS = 50


class Suitors(NamedTuple):
    """Children that choose from one pool, each with its block."""

    rows: Ints
    blocks: Ints
    pool: Pool


@dataclass(frozen=True)
class CodedPairing:
    children: Ints
    parents: Ints
    weights: Floats  # by the child's code and the parent's


@dataclass(frozen=True)
class Pairer:
    backend: Backend
    pairings: Sequence[CodedPairing]
    weights: Floats | None  # the children's, if parents are to keep their popularity
    rng: np.random.Generator

    def pair(self, parties: Sequence[Suitors]) -> list[Preference] | None:
        """For each party, a cell for each child and each parent. None if nothing can be kept.

        The parties are fitted together, since a pairing need not hold within each of them.
        """
        for count in range(len(self.pairings) if any(len(p.rows) for p in parties) else 0, 0, -1):
            pairings = self.pairings[:count]
            graphs = [_Graph(party, pairings) for party in parties]
            if sum(graph.degrees.sum() for graph in graphs) <= _MOST_EDGES:
                return self._solve(graphs, pairings, np.concatenate([p.rows for p in parties]))
        return None

    def _solve(
        self, graphs: Sequence["_Graph"], pairings: Sequence[CodedPairing], rows: Ints
    ) -> list[Preference]:
        first_kind = np.cumsum([0, *(len(graph.a_child) for graph in graphs)])
        first_cell = np.cumsum([0, *(len(graph.a_parent) for graph in graphs)])
        kind, offset = expand(np.concatenate([graph.degrees for graph in graphs]))
        starts = np.concatenate([g.starts + first_cell[n] for n, g in enumerate(graphs)])
        children = np.concatenate([g.kinds + first_kind[n] for n, g in enumerate(graphs)])
        cell = starts[kind] + offset
        a_child = np.concatenate([graph.a_child for graph in graphs])
        a_parent = np.concatenate([graph.a_parent for graph in graphs])

        supply = popular = np.concatenate([graph.supply for graph in graphs])
        entries, targets = [], []
        for pairing in pairings:
            codes, columns = pairing.parents[a_parent], pairing.weights.shape[1]
            target = self._target(pairing, rows, np.bincount(codes, popular, columns) + 1e-9)
            entries.append(pairing.children[a_child][kind].astype(np.int32) * columns + codes[cell])
            targets.append(target.ravel())
            if self.weights is not None:
                factors = target.sum(axis=0) / (np.bincount(codes, supply, columns) + 1e-9)
                supply = supply * factors[codes]
        problem = (kind, cell, entries, targets, supply, self.weights is not None, children)
        chosen = self.backend.call("linking.choose_cells", *problem, self._stratified(children))
        parts = np.split(chosen, np.cumsum([len(graph.kinds) for graph in graphs])[:-1])
        return [(parts[n] - first_cell[n], graph.cells) for n, graph in enumerate(graphs)]

    def _target(self, pairing: CodedPairing, rows: Ints, popularity: Floats) -> Floats:
        """The number of links that each cell of the pairing's table should get.

        Clipping distorts the table's margins but hardly its odds, so it is raked to the children's
        weights and the parents' popularity. Only then are weights turned into rows.
        """
        table, codes = pairing.weights + 1e-9, pairing.children[rows]
        if self.weights is not None:
            weights = np.bincount(codes, self.weights[rows], len(table)) + 1e-9
            for _ in range(_RAKING_ROUNDS):
                table = table * (weights / table.sum(axis=1))[:, None]
                table = table * (popularity / table.sum(axis=0))
        counts = np.bincount(codes, minlength=len(table))
        return np.asarray(table * (counts / table.sum(axis=1))[:, None])

    def _stratified(self, kinds: Ints) -> Floats:
        """Evenly spaced points from 0 to 1 for the children of each kind, in a random order."""
        order = self.rng.permutation(len(kinds))
        counts = np.bincount(kinds)
        points = np.empty(len(kinds))
        points[order] = ranks(kinds[order]) + self.rng.random(len(counts))[kinds[order]]
        return points / counts[kinds]


class _Graph:
    """One party's kinds and cells. A block's cells are numbered consecutively."""

    def __init__(self, party: Suitors, pairings: Sequence[CodedPairing]):
        rows, blocks, pool = party
        theirs = pool.partition.blocks
        cells = Partition([theirs, *(pairing.parents for pairing in pairings)], theirs >= 0)
        kinds = Partition([blocks, *(p.children[rows] for p in pairings)], blocks >= 0)
        self.cells, self.kinds = cells.blocks, kinds.blocks
        self.a_parent, self.a_child = cells.members(), rows[kinds.members()]
        homes, wanted = theirs[self.a_parent], blocks[kinds.members()]
        widths = np.bincount(homes)
        self.degrees, self.starts = widths[wanted], (np.cumsum(widths) - widths)[wanted]
        # What each cell would get if children cared only for popularity.
        weights = np.bincount(self.cells[pool.parents], pool.weights[pool.parents])
        demand = np.bincount(blocks, minlength=len(widths)) / np.bincount(homes, weights)
        self.supply: Floats = weights * demand[homes]
