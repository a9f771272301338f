"""Trial samples, which show what a model says about marginals that it has not been fitted to."""

import math
from collections.abc import Callable

import numpy as np

from privlava_pg.arrays import Ints
from privlava_pg.graphical.batch import Tilts
from privlava_pg.graphical.rows import LINKED_SIBLINGS, Rows
from privlava_pg.graphical.tables import TableModel
from privlava_pg.learn.context import Context, Draft
from privlava_pg.noise.figures import ONE
from privlava_pg.sample.tables import draw_sizes, fill, members

SMALL_TRIAL, LARGEST_TRIAL = 32_000, 256_000
_FEWEST_ROWS = 256
_MIDDLING_CELLS = 400
_SWEEPS = (3,)


class Trials:
    """`owner` is a trial sample of the owner's finished model."""

    def __init__(self, context: Context, draft: Draft, owner: Rows | None):
        self._context, self._draft, self._owner = context, draft, owner
        self._tilts: Tilts = {}

    def sample(
        self, model: TableModel, most: int, meanwhile: Callable[[], object] = lambda: None
    ) -> Rows:
        trial = self.blank(most)
        self._tilts = fill(
            trial,
            model,
            self._context.backend,
            self._context.rng,
            self._tilts,
            _SWEEPS,
            None,
            meanwhile,
        )
        return trial

    def blank(self, most: int) -> Rows:
        """Up to `most` rows, with only the given variables."""
        draft, owner = self._draft, self._owner
        wanted = min(max(round(2 * draft.mass), _FEWEST_ROWS), most)
        if draft.grouping is None or owner is None:
            return Rows.grouped({}, np.full(wanted, -1, np.int32), None)
        # Cutting a large group short changes no weighted marginal: its members weigh more.
        sizes = draw_sizes(draft.grouping.sizes, owner, self._context.rng).clip(0, LINKED_SIBLINGS)
        unowned = min(draft.units / max(draft.mass, 1), 1)
        sizes = sizes[: np.searchsorted(np.cumsum(sizes), most * (1 - unowned), side="right")]
        owned = owner.weight[: len(sizes)][sizes > 0].sum(dtype=np.int64) / ONE
        units = min(owned * unowned / (1 - unowned), most) if owned else wanted * unowned
        return members(draft.grouping, owner, sizes, round(units))


def trial_rows(signal: float) -> int:
    """Enough rows that a middling cell's sampling error is below the noise of a measurement.

    `signal` is the table's weight over that noise.
    """
    batches = 2 ** round(math.log2(max(signal**2 / _MIDDLING_CELLS / SMALL_TRIAL, 1)))
    return min(SMALL_TRIAL * batches, LARGEST_TRIAL)


def blur(weights: Ints, total: float, all_weight: float) -> float:
    """The variance that sampling adds to an estimate of a cell, for each unit in the cell.

    The marginal counts rows by `weights`, in a trial whose `all_weight` stands for `total`.
    """
    shares = weights.astype(float)
    return total / max(all_weight, 1) * float(shares @ shares / max(shares.sum(), 1))
