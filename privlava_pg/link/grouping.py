"""Sorting and grouping of integer ids, in which a negative id stands for none."""

from collections.abc import Sequence

import numpy as np

from privlava_pg.arrays import Bools, Ints


def locate(ordered: Ints, wanted: Ints) -> Ints:
    """The index of each wanted value among distinct ordered ones, or -1."""
    if not len(ordered):
        return np.full(len(wanted), -1)
    index = np.minimum(np.searchsorted(ordered, wanted), len(ordered) - 1)
    return np.where(ordered[index] == wanted, index, -1)


def follow(pointers: Ints, rows: Ints) -> Ints:
    """`pointers[rows]`, and -1 where there is no row."""
    if not len(pointers):
        return np.full(len(rows), -1)
    return np.where(rows >= 0, pointers[np.maximum(rows, 0)], -1)


def ranks(groups: Ints) -> Ints:
    """For each item, how many earlier items are in its group."""
    order = np.argsort(groups, kind="stable").astype(np.int32)
    index = np.arange(len(groups), dtype=np.int32)
    starts = np.zeros(len(groups), np.int32)
    starts[1:] = index[1:] * (np.diff(groups[order]) != 0)
    index -= np.maximum.accumulate(starts, out=starts)
    starts[order] = index
    return starts


def expand(counts: Ints) -> tuple[Ints, Ints]:
    """Each index as often as its count, and beside it 0, 1, 2 and so on."""
    index = np.repeat(np.arange(len(counts)), counts)
    return index, np.arange(len(index)) - (np.cumsum(counts) - counts)[index]


def match(left: Ints, right: Ints) -> Ints:
    """For each left item a right item of its own with the same id, or -1 once they run out."""
    order = np.argsort(right, kind="stable")
    place = np.searchsorted(right[order], left) + ranks(left)
    found = follow(order, np.where((left >= 0) & (place < len(right)), place, -1))
    return np.where(follow(right, found) == left, found, -1)


class Partition:
    """Blocks of items that agree on some columns of ids. An item with a negative id is in none."""

    def __init__(self, columns: Sequence[Ints], usable: Bools):
        self.blocks: Ints = np.where(usable, 0, -1)
        self.count = int(usable.any())
        self._levels: list[tuple[int, Ints]] = []
        for column in columns:
            width = int(column.max(initial=0)) + 1
            keys = _refined(self.blocks, column, width)
            distinct, blocks = np.unique(keys, return_inverse=True)
            unplaced = int((distinct[:1] < 0).sum())
            self.blocks, self.count = blocks - unplaced, len(distinct) - unplaced
            self._levels.append((width, distinct[unplaced:]))

    def members(self) -> Ints:
        """One item of each block."""
        members = np.zeros(self.count, np.int64)
        members[self.blocks[self.blocks >= 0]] = np.flatnonzero(self.blocks >= 0)
        return members

    def find(self, columns: Sequence[Ints], size: int) -> Ints:
        """The blocks in which `size` other items with these ids belong."""
        blocks: Ints = np.full(size, 0 if self.count else -1)
        for column, (width, distinct) in zip(columns, self._levels, strict=True):
            blocks = locate(distinct, _refined(blocks, column, width))
        return blocks


def combined(columns: Sequence[Ints], size: int) -> Ints:
    """One id for each combination of ids."""
    if len(columns) == 1:
        return columns[0]
    return Partition(columns, np.ones(size, bool)).blocks


def _refined(blocks: Ints, column: Ints, width: int) -> Ints:
    placed = (blocks >= 0) & (column >= 0) & (column < width)
    return np.where(placed, blocks.astype(np.int64) * width + column, -1)
