"""Gives each child the kind of private parent that the learnt pairings call for."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from privlava_pg.arrays import Floats, Ints
from privlava_pg.backend.process import Backend
from privlava_pg.link.grouping import Partition, expand, ranks
from privlava_pg.link.pool import Pool

_MOST_EDGES = 1 << 22
_RAKING_ROUNDS = 50


@dataclass(frozen=True)
class CodedPairing:
    children: Ints
    parents: Ints
    weights: Floats  # by the child's code and the parent's


def pair_up(
    backend: Backend,
    pool: Pool,
    blocks: Ints,
    pairings: Sequence[CodedPairing],
    child_weights: Floats | None,
    rng: np.random.Generator,
) -> tuple[Ints, Ints] | None:
    """A cell for each child and each parent, or None if the problem is too large.

    A cell holds a block's parents that have the same codes, and a kind its children that do.
    An edge joins each kind to each cell of its block. Every child must have a block.
    With the children's weights, parents keep their popularity; without, the pairings alone rule.
    """
    if not pairings or not len(blocks):
        return None
    theirs = pool.partition.blocks
    cells = Partition([theirs, *(pairing.parents for pairing in pairings)], theirs >= 0)
    kinds = Partition([blocks, *(pairing.children for pairing in pairings)], blocks >= 0)
    a_parent, a_child = _members(cells), _members(kinds)
    widths = np.bincount(theirs[a_parent])
    if widths[blocks[a_child]].sum() > _MOST_EDGES:
        return pair_up(backend, pool, blocks, pairings[:-1], child_weights, rng)
    kind, offset = expand(widths[blocks[a_child]])
    cell = (np.cumsum(widths) - widths)[blocks[a_child]][kind] + offset

    # What each cell would get if children cared only for popularity.
    weights = np.bincount(cells.blocks[pool.parents], pool.weights[pool.parents])
    demand = np.bincount(blocks, minlength=len(widths)) / np.bincount(theirs[a_parent], weights)
    supply = weights * demand[theirs[a_parent]]

    codes = [pairing.parents[a_parent] for pairing in pairings]
    targets = [_target(p, c, supply, child_weights) for p, c in zip(pairings, codes, strict=True)]
    entries = []
    for pairing, own, target in zip(pairings, codes, targets, strict=True):
        columns = target.shape[1]
        entries.append(pairing.children[a_child][kind].astype(np.int32) * columns + own[cell])
        if child_weights is not None:
            supply = supply * (target.sum(axis=0) / (np.bincount(own, supply, columns) + 1e-9))[own]
    edges = (kind, cell, entries, [target.ravel() for target in targets])
    problem = (
        *edges,
        supply,
        child_weights is not None,
        kinds.blocks,
        _stratified(kinds.blocks, rng),
    )
    return backend.call("linking.choose_cells", *problem), cells.blocks


def _members(partition: Partition) -> Ints:
    """One item of each block."""
    members = np.zeros(partition.count, np.int64)
    members[partition.blocks[partition.blocks >= 0]] = np.flatnonzero(partition.blocks >= 0)
    return members


def _target(pairing: CodedPairing, codes: Ints, supply: Floats, weights: Floats | None) -> Floats:
    """The number of links that each cell of the pairing's table should get.

    Clipping distorts the table's margins but hardly its odds, so it is raked to the children's
    weights and the parents' popularity. Only then are weights turned into rows.
    """
    table = pairing.weights + 1e-9
    if weights is not None:
        rows = np.bincount(pairing.children, weights, table.shape[0]) + 1e-9
        columns = np.bincount(codes, supply, table.shape[1]) + 1e-9
        for _ in range(_RAKING_ROUNDS):
            table = table * (rows / table.sum(axis=1))[:, None]
            table = table * (columns / table.sum(axis=0))
    counts = np.bincount(pairing.children, minlength=len(table))
    return np.asarray(table * (counts / table.sum(axis=1))[:, None])


def _stratified(kinds: Ints, rng: np.random.Generator) -> Floats:
    """Evenly spaced points from 0 to 1 for the children of each kind, in a random order."""
    order = rng.permutation(len(kinds))
    counts = np.bincount(kinds)
    points = np.empty(len(kinds))
    points[order] = ranks(kinds[order]) + rng.random(len(counts))[kinds[order]]
    return points / counts[kinds]
