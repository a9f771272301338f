"""Draws parents, each from a given block."""

from collections.abc import Callable, Sequence

import numpy as np

from privlava_pg.arrays import Bools, Floats, Ints
from privlava_pg.link.grouping import Partition, combined, expand, follow, locate, match, ranks

Preference = tuple[Ints, Ints]
"""A class for each child and a class for each parent. A child prefers parents of its class."""


class Pool:
    """Parents in blocks, with positive weights. Within a block they lie in a random order."""

    def __init__(
        self, columns: Sequence[Ints], usable: Bools, weights: Floats, rng: np.random.Generator
    ):
        self.partition = Partition(columns, usable)
        self.weights = weights
        self._rng = rng
        blocks = self.partition.blocks
        shuffled = rng.permutation(np.flatnonzero(blocks >= 0))
        self.parents = shuffled[np.argsort(blocks[shuffled], kind="stable")]
        self.sizes = np.bincount(blocks[self.parents], minlength=self.partition.count)
        self._starts = np.cumsum(self.sizes) - self.sizes
        self._cumulative = np.concatenate([[0.0], np.cumsum(weights[self.parents], dtype=float)])

    def draw(self, blocks: Ints) -> Ints:
        """Independent draws by weight. A child without a block gets -1."""
        return self._at(blocks, self._rng.random(len(blocks)))

    def draw_evenly(self, blocks: Ints) -> Ints:
        """Independent draws that ignore the weights."""
        return self.nth(blocks, self._rng.integers(0, 1 << 62, len(blocks)))

    def nth(self, blocks: Ints, offsets: Ints) -> Ints:
        """The parents at these offsets, counted round and round each block."""
        place = follow(self._starts, blocks) + offsets % np.maximum(follow(self.sizes, blocks), 1)
        return follow(self.parents, np.where(blocks >= 0, place, -1))

    def allot(
        self, blocks: Ints, preferences: Sequence[Preference], poll: Callable[[], None]
    ) -> Ints:
        """Give each parent its share of its block's children, to within one.

        The parents' places are drawn first, by systematic sampling. Children then take places
        that suit all their preferences, and those left over give up the last preference, then
        the one before it, and so on.
        """
        waiting = self._rng.permutation(np.flatnonzero(blocks >= 0))
        own = blocks[waiting]
        poll()
        points = ranks(own) + self._rng.random(self.partition.count)[own]
        places = self._at(own, points / np.bincount(own, minlength=1)[own])
        chosen = np.full(len(blocks), -1)
        if not preferences:
            chosen[waiting] = places
            return chosen
        places = self._rng.permutation(places)
        for depth in range(len(preferences), -1, -1):
            poll()
            kept = preferences[:depth]
            theirs = [self.partition.blocks[places], *(parent[places] for _, parent in kept)]
            cells = Partition(theirs, np.ones(len(places), bool))
            poll()
            wanted = [blocks[waiting], *(child[waiting] for child, _ in kept)]
            found = match(cells.find(wanted, len(waiting)), cells.blocks)
            chosen[waiting] = follow(places, found)
            waiting, places = waiting[found < 0], np.delete(places, found[found >= 0])
        return chosen

    def vacancies(self, blocks: Ints, scopes: Ints, taken: tuple[Ints, Ints], most: int) -> Ints:
        """Parents such that no pair of a scope and a parent occurs more than `most` times.

        `taken` holds the scopes and parents of the other children. A child gets -1 only if its
        block is full: a stretch of the block as long as its scope's children is searched, and
        that many cannot all be taken.
        """
        groups = combined([scopes, blocks], len(blocks))
        names, first, counts = np.unique(groups, return_index=True, return_counts=True)
        others = np.sort(taken[0])
        rivals = np.searchsorted(others, scopes[first], "right")
        rivals -= np.searchsorted(others, scopes[first], "left")
        lengths = np.minimum(counts + rivals, follow(self.sizes, blocks[first]))
        group, offsets = expand(np.where(names >= 0, lengths, 0))
        starts = self._rng.integers(0, 1 << 31, len(names))
        candidates = self.nth(blocks[first][group], starts[group] + offsets)
        width = len(self.weights)
        pairs, uses = np.unique(taken[0] * width + taken[1], return_counts=True)
        used = follow(uses, locate(pairs, scopes[first][group] * width + candidates))
        seat, turn = expand(np.clip(most - np.maximum(used, 0), 0, counts[group]))
        seat = seat[np.argsort(turn, kind="stable")]
        return follow(candidates[seat], match(groups, names[group][seat]))

    def _at(self, blocks: Ints, quantiles: Floats) -> Ints:
        first = follow(self._starts, blocks)
        end = first + follow(self.sizes, blocks)
        low, high = self._cumulative[np.maximum(first, 0)], self._cumulative[np.maximum(end, 0)]
        place = np.searchsorted(self._cumulative, low + quantiles * (high - low), "right") - 1
        return follow(self.parents, np.where(blocks >= 0, np.clip(place, first, end - 1), -1))
