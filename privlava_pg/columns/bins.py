"""Groups the cells of a fine histogram into the few codes that the graphical models can afford."""

import math
from collections.abc import Sequence

import numpy as np

from privlava_pg.columns.axis import Axis
from privlava_pg.columns.cells import Cell

# A mean rests on the tail, so this much of a bin's claim is its share of the values' sum.
_TAIL_SHARE = 0.35
# Small amounts are compared by ratio, so this much goes by how many times below the median it is.
_SMALL_SHARE = 0.15


def bin_limit(signal: float) -> int:
    """The number of bins, given the units for each unit of noise on a marginal.

    A pair of columns then has about two units of noise's worth of rows in each cell.
    """
    return round(min(max(0.7 * math.sqrt(signal), 4), 32))


def category_limit(signal: float) -> int:
    return round(min(max(1.5 * math.sqrt(signal), 12), 100))


def assign_codes(cells: Sequence[Cell], signal: float, axis: Axis) -> list[int]:
    """A code for each cell. The cells are sorted, and so are the codes, by their first cells."""
    finite = [cell for cell in cells if not cell.is_special]
    # Integers are often names of categories, whose neighbours have nothing in common with them.
    exact = min(category_limit(signal), 64 if axis.kind == "integer" else 32)
    if len(finite) <= exact and all(cell.width == 1 for cell in finite):
        return list(range(len(cells)))
    limit, total = bin_limit(signal), sum(cell.weight for cell in finite)
    rest = [at for at, cell in enumerate(cells) if not _stands_alone(cell, total / limit)]
    share = sum(cells[at].weight for at in rest) / total
    count = max(2, round(limit * math.sqrt(share)))
    bins = dict(zip(rest, _bins([cells[at] for at in rest], count, axis.has_tail), strict=True))
    codes: dict[int, int] = {}
    return [codes.setdefault(bins.get(at, -1 - at), len(codes)) for at in range(len(cells))]


def _stands_alone(cell: Cell, bin_weight: float) -> bool:
    if cell.is_special:
        return True
    return cell.width == 1 and cell.weight > bin_weight * (0.1 if cell.first == 0 else 0.75)


def _bins(cells: Sequence[Cell], count: int, has_tail: bool) -> list[int]:
    if not cells:
        return []
    weights = np.array([cell.weight for cell in cells])
    claims = weights / weights.sum()
    middles = np.array([(cell.first + cell.last) / 2 for cell in cells])
    median = middles[np.searchsorted(claims.cumsum(), 0.5)]
    sums = claims * np.abs(middles - median)
    if has_tail and sums.sum() > 0:
        claims = (1 - _TAIL_SHARE) * claims + _TAIL_SHARE * sums / sums.sum()
    if has_tail and median > 0:
        ratios = weights * np.log(median / np.where(middles > 0, middles, median)).clip(0)
        if ratios.sum() > 0:
            claims = (1 - _SMALL_SHARE) * claims + _SMALL_SHARE * ratios / ratios.sum()
    bins = np.minimum((claims.cumsum() - claims / 2) * count, count - 1).astype(int)
    # Losses and gains of one column tend to belong to different rows.
    losses = float(weights[middles < 0].sum() / weights.sum())
    return [int(b) for b in bins + count * (middles >= 0) * (has_tail and losses > 0.01)]
