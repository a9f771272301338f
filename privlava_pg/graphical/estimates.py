"""A model's guess at a marginal, and the measure of how wrong it is."""

from dataclasses import dataclass

import numpy as np

from privlava_pg.arrays import Floats


@dataclass(frozen=True)
class Estimate:
    values: Floats  # in units
    emphasis: Floats | float = 1.0  # of each cell, at most 1
    drawn: tuple[int, ...] = ()  # if not all axes are the model's to change, those that are

    def distance(self, counts: Floats) -> float:
        """The weighted L1 distance.

        With `drawn`, the estimate is first scaled to the counts' own margin over the other
        axes, so that only its conditional distributions are judged.
        """
        values = self.values
        if self.drawn:
            even = values + 1e-9
            shares = even / even.sum(self.drawn, keepdims=True)
            values = shares * counts.sum(self.drawn, keepdims=True)
        return float((self.emphasis * np.abs(counts - values)).sum())

    @property
    def slope(self) -> float:
        """The most that the distance moves when the counts move by 1 in L1.

        A scaled estimate follows the counts' margin, so it may move as far as they do.
        """
        return float(np.max(self.emphasis)) * (2 if self.drawn else 1)
