"""Finds where a column's weight lies: a coarse grid, point masses, then a closer look."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from privlava_pg.columns import denoise, refinement, spans
from privlava_pg.columns.cells import NARROW, Cell, Line, first_grid, split
from privlava_pg.encode.domains.tally import Tally

_COARSE_SHARE = 0.25
_ATOM_SHARE = 0.2
_ZOOM_SHARE = 0.06
_ZOOMS = 5
_ZOOM_CELLS = 512
_MOST_ATOMS = 300


def survey(tally: Tally, line: Line, scale: float) -> list[Cell]:
    """Cells that cover the line. It spends at most three quarters of `scale`."""
    coarse = tally.measure(first_grid(line), _COARSE_SHARE * scale, "bounds")
    cells = denoise.mark_live(coarse)
    if not line.distinct and refinement.wide_weight(cells) > 8 * tally.purse.sigma(
        _ATOM_SHARE * scale
    ):
        cells = _with_atoms(tally, line, cells, _ATOM_SHARE * scale)
    flat: set[Cell] = set()
    for _ in range(_ZOOMS):
        targets = _crowded(cells, flat)
        if not targets:
            break
        cells = _zoom(tally, line, cells, targets, flat, _ZOOM_SHARE * scale)
    return cells


def _with_atoms(tally: Tally, line: Line, cells: list[Cell], share: float) -> list[Cell]:
    """Take the frequent values out of the wide cells that hold them."""
    found = tally.frequent(share)
    heaviest = sorted(found.weights.items(), key=lambda item: -item[1])[:_MOST_ATOMS]
    allowed = [(int(text), w) for text, w in heaviest if spans.holds(line.spans, int(text))]
    rest, atoms = [], []
    for cell in cells:
        inside = [
            Cell(tick, tick, weight, found.sigma, atom=True)
            for tick, weight in allowed
            if cell.first <= tick <= cell.last and cell.width > 10
        ]
        sigma = math.hypot(cell.sigma, found.sigma * math.sqrt(len(inside)))
        rest.append(replace(cell, weight=cell.weight - sum(a.weight for a in inside), sigma=sigma))
        atoms += inside
    return denoise.mark_live(rest + atoms)


def _crowded(cells: Sequence[Cell], flat: set[Cell]) -> list[Cell]:
    """The cells that hold nearly everything, and so may hide a narrow band."""
    live = [cell for cell in cells if cell.live and not cell.atom and cell.width > 1]
    total = sum(cell.weight for cell in live)
    top = sorted(live, key=lambda cell: -cell.weight)[:3]
    is_crowded = sum(cell.weight for cell in top[:2]) > 0.8 * total
    share = 0.15 if is_crowded else 0.45
    wide = [cell for cell in top if cell.width > NARROW and cell not in flat]
    return [cell for cell in wide if cell.weight > share * total and cell.z > 8]


def _zoom(
    tally: Tally, line: Line, cells: list[Cell], targets: list[Cell], flat: set[Cell], most: float
) -> list[Cell]:
    families = [split(cell, line.axis, _ZOOM_CELLS if cell in targets else 1) for cell in cells]
    share = min(most, tally.purse.share_for(min(cell.weight for cell in targets) / 150))
    measured = iter(tally.measure([c for family in families for c in family], share, "bounds"))
    closer: list[Cell] = []
    for cell, family in zip(cells, families, strict=True):
        parts = [next(measured) for _ in family]
        if cell not in targets:
            closer.append(cell)
            continue
        blocks = denoise.blocks(np.array([part.weight for part in parts]), parts[0].sigma)
        merged = (
            [refinement.merged(parts[start:stop]) for start, stop in blocks]
            if blocks[1:]
            else [cell]
        )
        if not any(block.z > denoise.FAR for block in merged):
            merged = [cell]
        # Only a block of a few of the parts may hide something narrower still.
        wide = (block for block in merged if block.width > 3 * parts[len(parts) // 2].width)
        flat.update(replace(block, live=True) for block in [*wide, cell])
        closer += merged
    return denoise.mark_live(closer)
