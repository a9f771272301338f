"""Buys the bins of a column whose type has an axis."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from privlava_pg.arrays import totals
from privlava_pg.columns import bins, denoise
from privlava_pg.columns import cells as grids
from privlava_pg.columns.axis import NULL, Axis
from privlava_pg.columns.cells import Cell, Line
from privlava_pg.columns.model import Rhythm, Shape
from privlava_pg.columns.refinement import wide_weight
from privlava_pg.columns.treatment import SMALL_NEED
from privlava_pg.encode.domains import detail, ticks
from privlava_pg.encode.domains.job import Job
from privlava_pg.encode.domains.purse import weigh
from privlava_pg.encode.domains.survey import survey
from privlava_pg.encode.domains.tally import Tally
from privlava_pg.encode.staged import Feature
from privlava_pg.noise.figures import Noisy
from privlava_pg.variables import Variable

ONE_LOOK = 40
"""Below this signal, a budget is better spent on one histogram than divided among several."""

_EXPONENT_SHARE = 0.1


@dataclass(frozen=True)
class Binned:
    shape: Shape
    sql: str = "0"
    counts: Noisy | None = None
    rhythms: tuple[Rhythm, ...] = ()

    def features(self, variable: str) -> list[Feature]:
        size = self.shape.size
        return [Feature(Variable(variable, size, True), self.sql, self.counts)] * (size > 1)


def coded(tick: str, cells: Sequence[Cell], codes: Sequence[int]) -> Binned:
    cuts, targets = grids.lookup(cells)
    sql = ticks.code(tick, cuts, [codes[target] for target in targets])
    return Binned(grids.to_shape(cells, codes), sql)


def unlearnt(tick: str, line: Line, with_null: bool) -> Binned:
    """One code for ordinary values that the DDL allows, and perhaps one for NULL."""
    cells, grain = grids.plain_cells(line)
    codes = [0] * len(cells) + [1] * with_null
    result = coded(tick, cells + [Cell(NULL, NULL, 1.0, atom=True)] * with_null, codes)
    return replace(result, shape=replace(result.shape, grains=(grain,)))


def fit_axis(job: Job, axis: Axis, value: str) -> Axis:
    """Settle what the type leaves open about its axis."""
    if axis.kind == "interval" and job.purse.signal >= ONE_LOOK:
        return replace(axis, in_months=_counts_months(job, value))
    return _fit_exponent(job, axis, value) if axis.decades and job.can_learn else axis


def _counts_months(job: Job, value: str) -> bool:
    """Whether more of the long intervals are in months than in days."""
    days, months, years = (f"date_part('{part}', {value})" for part in ("day", "month", "year"))
    cell = f"CASE WHEN {months} <> 0 OR {years} <> 0 THEN 1 WHEN abs({days}) >= 30 THEN 0 END"
    noisy = job.purse.histogram(weigh(job.db, job.relation, cell, 2), 0.04, "months or days")
    return bool(noisy.values[1] > max(noisy.values[0], denoise.NEAR * noisy.sigma))


def _fit_exponent(job: Job, axis: Axis, value: str) -> Axis:
    """Ticks of a size that suits the values, for a type with more digits than 64 bits hold."""
    assert axis.decades is not None
    is_float = axis.kind == "float"
    reach = 300 if is_float else 40
    decades = range(max(axis.decades[0], -reach), min(axis.decades[1], reach))
    cast = "float8" if is_float else "numeric"
    size, edges = f"abs({value})::{cast}", ",".join(f"1e{decade}" for decade in decades[1:])
    bucket = f"width_bucket({size}, '{{{edges}}}'::{cast}[])"
    cell = f"CASE WHEN {size} > 0 AND {size} < 'Infinity' THEN {bucket} END"
    weights = weigh(job.db, job.relation, cell, len(decades))
    share = min(max(job.purse.share_for(job.units / 25), _EXPONENT_SHARE), 0.4)
    noisy = job.purse.histogram(weights, share, "magnitude")
    live = np.flatnonzero(noisy.values > denoise.FAR * noisy.sigma)
    if not len(live):
        return axis
    reached = noisy.values[live].cumsum()
    median, top = decades[live[np.searchsorted(reached, reached[-1] / 2)]], decades[live[-1]]
    digits = 5 if is_float and axis.decades[1] < 300 else 9
    return axis.with_exponent(min(max(median - digits, top - 16), median - 3))


def measure_line(job: Job, tick: str, line: Line, share: float) -> Binned:
    """Bins for the ticks that an expression gives, for at most this share of the budget."""
    if not job.can_learn:
        return unlearnt(tick, line, job.needs_null and NULL in line.specials)
    tally = Tally(job.db, job.relation, tick, job.purse)
    if job.purse.signal * math.sqrt(share) < ONE_LOOK:
        cells = denoise.mark_live(tally.measure(grids.first_grid(line), share, "histogram"))
        return binned(job, tally, line, [cell for cell in cells if cell.live], None)
    reserve = job.purse.left - share
    return finish(job, tally, line, survey(tally, line, share), reserve)


def finish(job: Job, tally: Tally, line: Line, cells: list[Cell], reserve: float = 0.0) -> Binned:
    """Bins from a survey. It leaves `reserve` of the budget, and more if the values are few."""
    purse = job.purse
    grains = detail.measure_grains(tally, line.axis, cells, min(2 * (purse.left - reserve), 1))
    rhythms = []
    if line.axis.is_calendar and purse.left - reserve > 0.25:
        rhythms = detail.measure_rhythms(tally, line.axis, cells, min(grains))
    share = purse.left - reserve
    if not wide_weight(cells):
        share = min(share, 0.75 * SMALL_NEED / job.need)
    kept = detail.measure_detail(tally, line, cells, min(grains), share)
    return replace(binned(job, tally, line, kept, grains), rhythms=tuple(rhythms))


def binned(
    job: Job, tally: Tally, line: Line, cells: list[Cell], grains: dict[int, float] | None
) -> Binned:
    if not cells:
        return unlearnt(tally.tick, line, job.needs_null and NULL in line.specials)
    cells = sorted(cells, key=lambda cell: (cell.first, cell.last))
    codes = bins.assign_codes(cells, job.signal, line.axis)
    result = coded(tally.tick, cells, codes)
    grains = grains or {line.axis.ticks(60) if line.axis.has_clock else 1: 1.0}
    shape = replace(result.shape, grains=tuple(grains), grain_shares=tuple(grains.values()))
    # A code of many cells has too much noise to be worth passing on. The largest stands for all.
    variances = np.bincount(codes, [cell.sigma**2 for cell in cells])
    counts = Noisy(totals(codes, shape.weights), math.sqrt(variances.max()))
    return Binned(shape, result.sql, counts if np.bincount(codes).max() <= 4 else None)
