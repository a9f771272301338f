"""One column's budget, and the one kind of question that is asked with it."""

from collections.abc import Callable, Sequence

import numpy as np

from privlava_pg.database.interface import Database, Parameter
from privlava_pg.noise.allowance import Allowance
from privlava_pg.noise.figures import (
    ONE,
    Exact,
    ExactCategories,
    ExactScores,
    Label,
    Noisy,
    NoisyCategories,
)

# With less noise than units / this, thresholding would look at too many values for its gain.
_FINEST_THRESHOLD = 20_000
_THRESHOLDS = 2  # the most that one column needs: its values and its gaps, or a range's two parts


class Purse:
    """Shares are of the column's whole budget, and are cut short where too little is left."""

    def __init__(self, allowance: Allowance, table: str, column: str, is_root: bool):
        self._allowance, self._table, self._column = allowance, table, column
        # A row of some weight weighs at least 1, so a unit has at most ONE such rows.
        self._values_per_unit = 1 if is_root else ONE
        self.left = 1.0

    @property
    def signal(self) -> float:
        """The units for each unit of noise, were the whole budget spent on one histogram."""
        return max(self._allowance.units, 0) / self.sigma(1) if self._allowance.rho > 0 else 0.0

    def sigma(self, share: float) -> float:
        return self._allowance.part(share).sigma

    def share_for(self, sigma: float) -> float:
        return (self.sigma(1) / sigma) ** 2

    def _take(self, share: float, purpose: str) -> tuple[float, Label]:
        share = min(share, self.left)
        self.left -= share
        return self._allowance.rho * share, Label(purpose, self._table, (self._column,))

    def histogram(self, weights: Sequence[int], share: float, purpose: str) -> Noisy:
        """Release sums of weight, to exactly one or none of which each row adds.

        Which one depends only on public or noisy figures and on the row's unit. A unit's rows
        weigh at most ONE together, so they move the sums by at most ONE in L1, and so in L2.
        """
        exact = Exact(np.array(weights, np.int64), ONE)
        return self._allowance.accountant.gaussian(exact, *self._take(share, purpose))

    def best(self, scores: Sequence[int], share: float, purpose: str) -> int:
        """Pick about the best of scores to each of which a row adds between 0 and its weight."""
        exact = ExactScores(np.array(scores, np.int64), ONE)
        return self._allowance.accountant.select(exact, 1, *self._take(share, purpose))[0]

    def frequent(
        self, weights_above: Callable[[int], dict[str, int]], share: float, purpose: str
    ) -> NoisyCategories:
        """Release the heavy values of an open set. Each row adds its weight to one value."""
        if self._allowance.delta <= 0:
            return NoisyCategories({}, self.sigma(share), float("inf"))
        share = min(share, self.share_for(self._allowance.units / _FINEST_THRESHOLD))
        rho, label = self._take(share, purpose)
        return self._allowance.accountant.threshold(
            lambda floor: ExactCategories(weights_above(floor), self._values_per_unit),
            rho,
            self._allowance.delta / _THRESHOLDS,
            label,
        )


def weigh(
    db: Database, source: str, cell: str, size: int, parameters: Sequence[Parameter] = ()
) -> list[int]:
    """The weight of the rows `s` in each of `size` cells. A row whose cell is NULL is in none."""
    weights = [0] * size
    statement = f"SELECT {cell} AS cell, sum(s.weight)::bigint AS total FROM {source} s GROUP BY 1"
    for index, total in db.query(statement, parameters):
        if index is not None:
            weights[index] = total
    return weights
