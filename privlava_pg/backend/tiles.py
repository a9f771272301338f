"""A junction tree as index arrays, so that one compiled program serves every structure.

Potentials and messages lie in one vector of slots. A clique's cells are cut into tiles, and
each cell lists the few slots that add up to its log potential. Inference is then one loop over
the tiles, upward, and another downward.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from privlava_pg.arrays import Ints
from privlava_pg.graphical.marginals import Scope, Term, cells
from privlava_pg.graphical.tree import Clique

TILE = 512
INPUTS = 3
_LEAST_TILES = 1024
_LEAST_SLOTS = 1 << 15


class Tiles(NamedTuple):
    """The arrays that the kernels read. Slot 0 is always zero, and pads a cell's inputs."""

    inputs: Ints  # (tiles, INPUTS, TILE): the slots that each cell sums
    rows: Ints  # (tiles, TILE): each cell's entry of the outgoing message, counted from `starts`
    starts: Ints  # (tiles,): the first slot that each tile's messages take
    used: Ints  # how many tiles are in use
    roots: Ints  # (slots,): 1 at the messages that no clique receives


@dataclass
class Layout:
    tiles: Tiles
    offsets: list[int]  # the first slot of each potential
    potentials: int  # the slots that potentials take, padded
    places: dict[str, Ints]  # where each clique's cells lie in the flattened tiles


@dataclass
class _Table:
    """A potential or a message."""

    scope: Scope
    start: int = 0
    height: int = 0


@dataclass
class _Node:
    """Adds up its inputs, and sums out `variable` if there is one."""

    message: _Table
    variable: Term | None
    inputs: list[_Table] = field(default_factory=list)


def padded(size: int, least: int) -> int:
    """The first of least, 4 * least, and so on, that holds `size`."""
    while least < size:
        least *= 4
    return least


def lay_out(tree: Sequence[Clique], sizes: Mapping[str, int], scopes: Sequence[Scope]) -> Layout:
    offsets = np.cumsum([1, *map(cells, scopes)]).tolist()
    potentials = [_Table(scope, start) for scope, start in zip(scopes, offsets, strict=False)]
    nodes = sorted(_nodes(tree, sizes, potentials), key=lambda node: node.message.height)

    reserved = padded(offsets[-1], _LEAST_SLOTS)
    slot, cell, height = reserved, 0, 0
    places = []
    for node in nodes:
        if node.message.height != height:  # a tile reads only what earlier tiles wrote
            cell, height = -(-cell // TILE) * TILE, node.message.height
        node.message.start = slot
        slot += cells(node.message.scope)
        places.append(_place(node, cell))
        cell = int(places[-1][-1, -1]) + 1

    count = -(-cell // TILE)
    room = padded(count, _LEAST_TILES)
    inputs = np.zeros((room * TILE, INPUTS), np.int32)
    outputs = np.full(count * TILE, -1, np.int32)
    roots = np.zeros(reserved + padded(slot - reserved + TILE, 4 * _LEAST_SLOTS), np.int32)
    for node, place in zip(nodes, places, strict=True):
        outputs[place] = node.message.start + np.arange(len(place))[:, None]
        for column, table in enumerate(node.inputs):
            inputs[place.ravel(), column] = _slots(node, table)
        roots[node.message.start] = not node.message.scope

    by_tile = outputs.reshape(count, TILE)
    starts, rows = np.zeros(room, np.int32), np.zeros((room, TILE), np.int32)
    starts[:count] = by_tile[:, 0]
    rows[:count] = np.where(by_tile < 0, TILE - 1, by_tile - by_tile[:, :1])
    by_input = np.ascontiguousarray(inputs.reshape(room, TILE, INPUTS).transpose(0, 2, 1))
    return Layout(
        Tiles(by_input, rows, starts, np.array(count, np.int32), roots),
        offsets[:-1],
        reserved,
        {n.variable.variable: p for n, p in zip(nodes, places, strict=True) if n.variable},
    )


def _nodes(
    tree: Sequence[Clique], sizes: Mapping[str, int], potentials: list[_Table]
) -> list[_Node]:
    order = {clique.variable: index for index, clique in enumerate(tree)}
    waiting: dict[str, list[_Table]] = {name: [] for name in order}
    nodes = []

    def deliver(table: _Table) -> None:
        waiting[max((term.variable for term in table.scope), key=order.__getitem__)].append(table)

    def emit(names: Sequence[str], variable: Term | None, inputs: list[_Table]) -> _Table:
        height = 1 + max((table.height for table in inputs), default=0)
        message = _Table(tuple(Term(name, sizes[name]) for name in names), height=height)
        nodes.append(_Node(message, variable, inputs))
        return message

    for table in potentials:
        deliver(table)
    for clique in reversed(tree):
        inputs = waiting[clique.variable]
        while len(inputs) > INPUTS:  # add the smallest up in a node of their own
            inputs.sort(key=lambda table: cells(table.scope))
            names = {term.variable for table in inputs[:INPUTS] for term in table.scope}
            inputs = [*inputs[INPUTS:], emit(sorted(names), None, inputs[:INPUTS])]
        message = emit(clique.separator, Term(clique.variable, sizes[clique.variable]), inputs)
        if clique.separator:
            deliver(message)
    return nodes


def _place(node: _Node, cell: int) -> Ints:
    """Cells from `cell` on for the node's (message entry, code) table. No entry spans two tiles."""
    width = node.variable.size if node.variable else 1
    entries = np.arange(cells(node.message.scope))
    here = (-cell % TILE) // width
    tile, within = np.divmod(entries - here, TILE // width)
    later = (math.ceil(cell / TILE) + tile) * TILE + within * width
    return np.where(entries < here, cell + entries * width, later)[:, None] + np.arange(width)


def _slots(node: _Node, table: _Table) -> Ints:
    """The slot of `table` that each of the node's cells reads."""
    axes = (*node.message.scope, *([node.variable] if node.variable else []))
    grids = np.ix_(*(np.arange(axis.size) for axis in axes))
    codes = {axis.variable: grid for axis, grid in zip(axes, grids, strict=True)}
    index = np.zeros([axis.size for axis in axes], np.int64)
    for term in table.scope:
        index = index * term.size + term.recode(codes[term.variable])
    return table.start + index.ravel()
