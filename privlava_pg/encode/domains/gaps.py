"""Models a column as a gap from others, where a CHECK or the data says that it follows them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from privlava_pg.columns import cells as grids
from privlava_pg.columns.axis import LOOSE, SPECIAL, Axis
from privlava_pg.columns.cells import Cell, Line
from privlava_pg.columns.model import Anchor, Gap, Numbers
from privlava_pg.columns.refinement import bits, spread
from privlava_pg.encode.domains import detail, ticks
from privlava_pg.encode.domains.job import Job
from privlava_pg.encode.domains.numbers import ONE_LOOK, Binned, finish, measure_line
from privlava_pg.encode.domains.survey import survey
from privlava_pg.encode.domains.tally import Tally
from privlava_pg.encode.staged import Feature

LEAST_SIGNAL = 2 * ONE_LOOK
"""What it takes to survey a column both by itself and as a gap."""

_PIN_SHARE = 0.1
_LEAST_GAIN = 1.5  # bits
_OCTAVES = 18  # from an hour to thirty years


@dataclass(frozen=True)
class Start:
    """An anchor, with its value for the staged row."""

    anchor: Anchor
    value: str

    def sql(self, axis: Axis) -> str:
        return ticks.anchor_ticks(self.anchor.axis, self.value, axis)


Result = tuple[Numbers, list[Feature]]


def gap_line(line: Line, least: int | None, pins: int = 0) -> Line:
    axis = line.axis.gaps()
    specials = (*range(SPECIAL, SPECIAL + pins), LOOSE, *line.specials)
    return Line(axis, ((axis.low if least is None else least, axis.high),), specials)


def ordered_gap(job: Job, line: Line, starts: Sequence[Start], least: int | None) -> Result:
    """The column as a gap from the latest of the columns that CHECKs put before it."""
    own, pins, grain = list[Cell](), tuple[int, ...](), 1
    if job.purse.signal >= LEAST_SIGNAL:
        tally = Tally(job.db, job.relation, ticks.ticks(line.axis, job.value), job.purse)
        own = survey(tally, line, 0.4)
        pins, grain = _pins(own), min(detail.measure_grains(tally, line.axis, own, 0.4))
    gaps = gap_line(line, least, len(pins))
    tick = ticks.gap_ticks(line.axis, job.value, [s.sql(line.axis) for s in starts], pins, grain)
    binned = measure_line(job, tick, gaps, job.purse.left)
    gap = Gap(tuple(start.anchor for start in starts), binned.shape, gaps.spans, pins, grain)
    return _result(job, line, own, gap, binned)


def likely_gap(job: Job, line: Line, starts: Sequence[Start]) -> Result:
    """The column by itself or as a gap from one of `starts`, whichever is much the tighter."""
    axis = line.axis
    tally = Tally(job.db, job.relation, ticks.ticks(axis, job.value), job.purse)
    own = survey(tally, line, 0.4)
    pins = _pins(own)
    loose = [cell for cell in own if not (cell.atom and cell.first in pins)]
    if any(cell.live and not cell.is_special for cell in loose):
        start = _nearest(job, axis, starts)
        grain = min(detail.measure_grains(tally, axis, own, 0.4))
        gaps = gap_line(line, None, len(pins))
        tick = ticks.gap_ticks(axis, job.value, [start.sql(axis)], pins, grain)
        gap_tally = Tally(job.db, job.relation, tick, job.purse, slot=1)
        cells = survey(gap_tally, gaps, 0.4)
        if _is_tighter(cells, loose):
            binned = finish(job, gap_tally, gaps, cells)
            gap = Gap((start.anchor,), binned.shape, gaps.spans, pins, grain)
            return _result(job, line, loose, gap, binned)
    binned = finish(job, tally, line, own)
    numbers = Numbers(job.variable, axis, line.spans, binned.shape, rhythms=binned.rhythms)
    return numbers, binned.features(job.variable)


def _is_tighter(gaps: Sequence[Cell], own: Sequence[Cell]) -> bool:
    resolution = max(spread(own) / 256, 1)
    anchored = sum(cell.weight for cell in gaps if cell.live and not cell.is_special)
    adrift = sum(cell.weight for cell in gaps if cell.live and cell.first == LOOSE)
    return anchored > adrift and bits(gaps, resolution) + _LEAST_GAIN < bits(own, resolution)


def _pins(cells: Sequence[Cell]) -> tuple[int, ...]:
    finite = [cell for cell in cells if cell.live and not cell.is_special]
    least = _PIN_SHARE * sum(cell.weight for cell in finite)
    return tuple(cell.first for cell in finite if cell.atom and cell.weight > least)


def _nearest(job: Job, axis: Axis, starts: Sequence[Start]) -> Start:
    """About the start with the least mean log distance from the column."""
    if len(starts) == 1:
        return starts[0]
    own = ticks.anchor_ticks(axis, job.value, axis)
    octaves = ticks.bigints([axis.ticks(3600 << power) + 1 for power in range(_OCTAVES)])
    # A row adds from none to all of its weight, rounded by itself so that rows do not interact.
    closeness = [
        f"{_OCTAVES} - width_bucket(abs({own} - {start.sql(axis)}), {octaves})" for start in starts
    ]
    sums = ", ".join(
        f"coalesce(sum(s.weight::bigint * ({near}) / {_OCTAVES}), 0)::bigint AS score_{at}"
        for at, near in enumerate(closeness)
    )
    scores = job.db.query(f"SELECT {sums} FROM {job.relation} s")[0]
    return starts[job.purse.best(scores, 0.08, "date to follow")]


def _result(job: Job, line: Line, own: Sequence[Cell], gap: Gap, binned: Binned) -> Result:
    live = [
        c for c in own if c.live and not c.is_special and c.weight > 0 and c.first not in gap.pins
    ]
    shape = grids.to_shape(live, [0] * len(live)) if live else grids.plain_shape(line)
    if gap.grain > 1:
        shape = replace(shape, grains=(gap.grain,))
    return Numbers(job.variable, line.axis, line.spans, shape, gap), binned.features(job.variable)
