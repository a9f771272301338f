"""Lays out a fine grid from a noisy coarse one, and measures how tight a histogram is."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from privlava_pg.columns.cells import NARROW, Cell, Line, cut, split

_MOST_CELLS = 400
_CELL_SIGNAL = 4  # a fine cell should hold this many times its noise
_TAIL_REACH = 5  # times the largest value that is known to occur
_TAIL_SHARES = (0.55, 0.28, 0.17)


def _finite(cells: Sequence[Cell]) -> list[Cell]:
    return [cell for cell in cells if cell.live and not cell.is_special and cell.weight > 0]


def wide_weight(cells: Sequence[Cell]) -> float:
    """The weight that lies in cells too wide to count value by value."""
    return sum(cell.weight for cell in _finite(cells) if cell.width > NARROW)


def spread(cells: Sequence[Cell]) -> int:
    """The width of the stretch that holds the middle four fifths of the weight."""
    live = sorted(_finite(cells), key=lambda cell: cell.first)
    if not live:
        return 1
    reached = np.cumsum([cell.weight for cell in live])
    first, last = (int(np.searchsorted(reached, share * reached[-1])) for share in (0.1, 0.9))
    return max(live[last].last - live[first].first + 1, 1)


def bits(cells: Sequence[Cell], resolution: float) -> float:
    """The entropy of the values, where those within `resolution` ticks count as equal."""
    live = _finite(cells)
    if not live:
        return math.inf
    shares = np.array([cell.weight for cell in live]) / sum(cell.weight for cell in live)
    widths = np.array([float(cell.width) for cell in live]) / resolution
    return float(shares @ np.log2(np.maximum(widths / shares, 1)))


def merged(cells: Sequence[Cell]) -> Cell:
    """One cell for a run of neighbours."""
    first, last = min(cell.first for cell in cells), max(cell.last for cell in cells)
    sigma = math.sqrt(sum(cell.sigma**2 for cell in cells))
    return Cell(first, last, sum(cell.weight for cell in cells), sigma)


def with_fringes(line: Line, cells: Sequence[Cell]) -> list[Cell]:
    """Join the empty-looking cells just inside and outside of the live ones on each side of zero.

    Weight that is too thin to show in any of them may show in their sum.
    """
    if not line.axis.has_tail or len(line.spans) > 1:
        return list(cells)
    around = [cell for cell in cells if not cell.atom]
    runs: list[tuple[list[Cell], bool]] = []
    for side in ([c for c in around if c.first > 0], [c for c in around[::-1] if c.last < 0]):
        live = [at for at, cell in enumerate(side) if cell.live]
        if not live:
            continue
        # Small integers may be codes, unless most of the column is far larger.
        is_amount = line.axis.kind != "integer" or side[live[len(live) // 2]].width > NARROW
        if is_amount and _is_near_zero(side[live[0]]):
            runs.append((side[: live[0]], False))
        end, reached = side[live[-1]], np.cumsum([side[at].weight for at in live])
        median = side[live[int(np.searchsorted(reached, reached[-1] / 2))]]
        if end.weight < 0.25 * reached[-1] and _reach(end) > 10 and _is_near_zero(end):
            # The longer the known tail, the further the unknown one may go.
            limit = min(_reach(end) / _reach(median), _TAIL_REACH) * (_reach(end) + 1)
            runs.append(([cell for cell in side[live[-1] + 1 :] if _reach(cell) < limit], True))
    gone = {cell for run, _ in runs for cell in run}
    joined = [
        replace(merged(run), fringe="outer" if outer else "inner") for run, outer in runs if run
    ]
    kept = sorted([cell for cell in around if cell not in gone] + joined, key=lambda c: c.first)
    return kept + [cell for cell in cells if cell.atom]


def _reach(cell: Cell) -> int:
    return max(abs(cell.first), abs(cell.last))


def _is_near_zero(cell: Cell) -> bool:
    """Whether the cell is one of those that grow with their distance from zero."""
    return cell.width * 10 >= _reach(cell)


def thinning(cell: Cell) -> list[Cell]:
    """An outer fringe as a falling tail. Any other cell as it is."""
    if cell.fringe != "outer":
        return [cell]
    near, far = sorted((abs(cell.first), abs(cell.last)))
    edges = [round(near * (far / near) ** (third / 3)) for third in (1, 2)]
    parts = cut(((cell.first, cell.last),), [e if cell.first > 0 else 1 - e for e in edges])
    return [
        replace(part, weight=cell.weight * share, sigma=cell.sigma)
        for part, share in zip(sorted(parts, key=_reach), _TAIL_SHARES, strict=False)
    ]


def families(line: Line, cells: Sequence[Cell], grain: int, sigma: float) -> list[list[Cell]]:
    """The fine cells into which each cell is divided, given the noise that they will get."""
    total = sum(cell.weight for cell in _finite(cells) if not cell.atom)
    by_value = wide_weight(cells) <= 0.05 * total
    core = spread(cells)
    beside: dict[Cell, list[Cell]] = {cell: [] for cell in cells}
    for pair in pairwise(cell for cell in cells if not cell.atom):
        for cell, other in (pair, pair[::-1]):
            beside[cell] += [other] * other.live
    found = []
    for cell in cells:
        # What the cell may hold, for all that the coarse histogram can tell.
        most = max(cell.weight, 0) + cell.sigma if cell.live or beside[cell] else 0
        parts = min(most / (_CELL_SIGNAL * sigma), 4 + _MOST_CELLS * most / (total or math.inf))
        is_code = line.axis.kind == "integer" and cell.first >= -10 and cell.last < 100
        if cell.atom or cell.fringe:
            found.append(split(cell, line.axis, 1))
        elif by_value and cell.width <= NARROW and (cell.live or is_code or beside[cell]):
            found.append(split(cell, line.axis, cell.width, grain))
        else:
            is_vague = cell.live or parts > 1 or cell.width > 4 * core
            tapered = _tapered(cell, beside[cell], core) if parts < 6 and is_vague else None
            found.append(tapered or split(cell, line.axis, parts, grain))
    return found


def _tapered(cell: Cell, beside: Sequence[Cell], core: int) -> list[Cell] | None:
    """Divide a thin cell more finely towards a dense neighbour, whose tail it may hold."""
    dense = [other for other in beside if other.weight / other.width > 2 * cell.weight / cell.width]
    if len(dense) != 1 or cell.width < 4:
        return None
    step = max(min(cell.width, core) // 4, 1)
    offsets = [step << power for power in range(12) if step << power <= cell.width // 2]
    upward = dense[0].first < cell.first
    edges = [cell.first + offset if upward else cell.last + 1 - offset for offset in offsets]
    parts = cut(((cell.first, cell.last),), edges)
    ranks = range(len(parts)) if upward else range(len(parts) - 1, -1, -1)
    return [
        replace(part, prior=0.7**rank * (rank < 3)) for part, rank in zip(parts, ranks, strict=True)
    ]
