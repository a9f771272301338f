"""Buys the bins of a range's lower bound and of its width."""

import numpy as np

from privlava_pg.columns.axis import EMPTY, NULL, UNBOUNDED, Axis
from privlava_pg.columns.cells import Line
from privlava_pg.columns.model import Gap, Numbers, Ranges
from privlava_pg.encode.domains import ticks
from privlava_pg.encode.domains.gaps import LEAST_SIGNAL, gap_line
from privlava_pg.encode.domains.job import Job
from privlava_pg.encode.domains.numbers import fit_axis, measure_line
from privlava_pg.encode.domains.purse import weigh
from privlava_pg.encode.staged import Feature

_BRACKETS = ("()", "(]", "[)", "[]")


def measure_ranges(job: Job, axis: Axis) -> tuple[Ranges, list[Feature]]:
    axis = fit_axis(job, axis, f"lower({job.value})")
    is_discrete = axis.kind in ("integer", "date")
    brackets = "[)" if is_discrete else _usual_brackets(job)
    # The last tick is left to the upper bound, which a discrete range puts one past its end.
    line = Line(axis, ((axis.low, axis.high - 1),), (UNBOUNDED, *axis.specials))
    lowers = Line(axis, line.spans, (*line.specials, EMPTY, *[NULL] * job.is_nullable))
    widths = gap_line(line, int(is_discrete))
    lower = measure_line(job, ticks.lower_ticks(axis, job.value), lowers, 0.55 * job.purse.left)
    width = measure_line(job, ticks.width_ticks(axis, job.value), widths, job.purse.left)
    variable = f"{job.variable} width"
    while variable.removeprefix("column:") in job.staged.columns:
        variable += "'"
    ranges = Ranges(
        Numbers(job.variable, axis, line.spans, lower.shape, rhythms=lower.rhythms),
        Numbers(variable, axis, line.spans, lower.shape, Gap((), width.shape, widths.spans)),
        brackets,
        job.column.type.kind == "multirange",
    )
    return ranges, lower.features(job.variable) + width.features(variable)


def _usual_brackets(job: Job) -> str:
    if job.purse.signal < LEAST_SIGNAL:
        return "[)"
    value = job.value
    kind = f"2 * lower_inc({value})::integer + upper_inc({value})::integer"
    cell = f"CASE WHEN num_nulls(lower({value}), upper({value})) = 0 THEN {kind} END"
    noisy = job.purse.histogram(weigh(job.db, job.relation, cell, 4), 0.03, "range brackets")
    return _BRACKETS[int(np.argmax(noisy.values + 3 * noisy.sigma * (np.arange(4) == 2)))]
