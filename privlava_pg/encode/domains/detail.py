"""From a survey to a fine histogram: how round the values are, and their shape in each cell."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from privlava_pg.columns import denoise, refinement
from privlava_pg.columns.axis import DAY, Axis
from privlava_pg.columns.cells import Cell, Line
from privlava_pg.columns.model import Rhythm
from privlava_pg.columns.refinement import spread, wide_weight
from privlava_pg.encode.domains.tally import Tally

_GRAIN_SHARE = 0.07
_RHYTHM_SHARE = 0.04


def measure_grains(
    tally: Tally, axis: Axis, cells: Sequence[Cell], scale: float
) -> dict[int, float]:
    """The shares of values that are multiples of 10, of 100, of a minute, of a day."""
    live = [cell for cell in cells if cell.live and cell.width > 1]
    top = max((max(abs(cell.first), abs(cell.last)) for cell in live), default=0)
    grains = [grain for grain in axis.grains() if grain <= top]
    share = _GRAIN_SHARE * scale
    if len(grains) < 2 or wide_weight(cells) < 8 * tally.purse.sigma(share):
        return {1: 1.0}
    tests = " ".join(f"WHEN s.tick % {g} <> 0 THEN {at}" for at, g in enumerate(grains[1:]))
    coarsest = f"CASE {tests} ELSE {len(grains) - 1} END"
    counts = tally.classify(coarsest, len(grains), cells, share, "round values")
    return denoise.grain_shares(grains, counts.values, counts.sigma)


def measure_rhythms(tally: Tally, axis: Axis, cells: Sequence[Cell], grain: int) -> list[Rhythm]:
    """Office hours, quiet weekends and firsts of the month, where they stand out from the noise."""
    signal = wide_weight(cells) / tally.purse.sigma(_RHYTHM_SHARE)
    day, days = axis.ticks(DAY), spread(cells) // axis.ticks(DAY)
    since = f"(s.tick - ({axis.low}))"  # never negative, and the line starts at a midnight
    date = f"'1970-01-01'::date + ({since} / {day} + ({axis.low // day}))::integer"
    found = []
    if grain < day and days > 2 and signal > 50:
        found.append(
            _rhythm(tally, cells, Rhythm("hour", np.ones(24)), f"{since} % {day} * 24 / {day}")
        )
    if days > 30 and signal > 30:
        weekday = f"({since} / {day} + {axis.low // day % 7}) % 7"
        found.append(_rhythm(tally, cells, Rhythm("weekday", np.ones(7)), weekday))
    if days > 200 and signal > 30:
        lengths = Rhythm("monthday", np.array([12.0] * 28 + [11.25, 11, 7]) / 12)
        found.append(_rhythm(tally, cells, lengths, f"date_part('day', {date})::integer - 1"))
    return [rhythm for rhythm in found if rhythm]


def _rhythm(tally: Tally, cells: Sequence[Cell], even: Rhythm, phase: str) -> Rhythm | None:
    noisy = tally.classify(phase, len(even.odds), cells, _RHYTHM_SHARE, "calendar rhythm")
    expected = even.odds / even.odds.sum() * noisy.values.sum()
    # Small departures come from the column's trend as much as from any cycle.
    if not np.any(np.abs(noisy.values - expected) > 4 * noisy.sigma + 0.2 * np.abs(expected)):
        return None
    odds = np.where(noisy.values > denoise.BESIDE * noisy.sigma, noisy.values, 0) / even.odds
    return replace(even, odds=odds / odds.max()) if odds.any() else None


def measure_detail(
    tally: Tally, line: Line, cells: Sequence[Cell], grain: int, share: float
) -> list[Cell]:
    """The cells of the fine histogram that hold more than noise."""
    cells = refinement.with_fringes(line, cells)
    families = refinement.families(line, cells, grain, tally.purse.sigma(share))
    measured = iter(tally.measure([c for family in families for c in family], share, "histogram"))
    settled = denoise.settle(cells, [[next(measured) for _ in family] for family in families])
    kept = [part for cell in settled for part in refinement.thinning(cell)]
    return [cell for cell in kept if cell.width == 1 or cell.last // grain * grain >= cell.first]
