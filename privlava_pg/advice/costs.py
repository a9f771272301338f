"""The rows of a plan that say what a run would take: budget, time and memory."""

from collections.abc import Iterator
from dataclasses import asdict

from privlava_pg.advice.outlook import Outlook
from privlava_pg.columns.treatment import Treatment, treatment
from privlava_pg.encode.tables import needs
from privlava_pg.options import Options
from privlava_pg.plan.budget import COUNT_SHARE, share_out
from privlava_pg.records import PlanItem

# Orders of magnitude for the default preset on two cores, not a fitted model.
_SECONDS_TO_START = 10
_SECONDS_A_COLUMN = 0.3
_SECONDS_A_KNOWN_VALUE = 2e-6  # of a column whose values the DDL lists
_SECONDS_A_VALUE = 6e-6
_SECONDS_A_PUBLIC_ROW = 1e-5
_BYTES_TO_START = 500 << 20
_BYTES_A_VALUE = 12


def budget_items(outlook: Outlook) -> Iterator[PlanItem]:
    plan, accountant = outlook.plan, outlook.accountant
    if not plan.tables:
        return
    yield PlanItem("budget", None, None, f"{COUNT_SHARE:.1%} to count the units")
    rest = 1 - COUNT_SHARE
    units = {table: float(outlook.rows[entry.root]) for table, entry in plan.tables.items()}
    shares = share_out(needs(outlook.schema, plan), units, accountant.sigma(rest * accountant.rho))
    for table, stages in shares.items():
        parts = sorted(asdict(stages.times(rest)).items(), key=lambda part: -part[1])
        listed = ", ".join(f"{stage} {share:.1%}" for stage, share in parts if share >= 0.0005)
        text = f"{rest * stages.total:.1%}" + (f": {listed}" if listed else "")
        yield PlanItem("budget", table, None, text, exact=True)


def estimate_items(outlook: Outlook, options: Options) -> Iterator[PlanItem]:
    tables, rows = outlook.schema.tables, outlook.rows
    widths = {name: len(tables[name].columns) for name in outlook.plan.tables}
    values = sum(rows[name] * width for name, width in widths.items())
    known = sum(
        rows[name]
        for name in widths
        for column in tables[name].columns
        if treatment(tables[name], column) is Treatment.CLOSED
    )
    public = sum(count for name, count in rows.items() if name not in widths)
    seconds = (
        _SECONDS_TO_START
        + _SECONDS_A_COLUMN * sum(widths.values())
        + _SECONDS_A_KNOWN_VALUE * known
        + _SECONDS_A_VALUE * (values - known)
        + _SECONDS_A_PUBLIC_ROW * public
    )
    memory = _BYTES_TO_START + _BYTES_A_VALUE * values
    for root in dict.fromkeys(entry.root for entry in outlook.plan.tables.values()):
        yield PlanItem("estimate", root, "units", f"{rows[root]:,}", exact=True)
    yield PlanItem("estimate", None, "time", f"about {_duration(seconds)} on two cores", exact=True)
    text = f"about {round(memory >> 20, -2):,}MB"
    if memory > options.memory:
        text = f"all of privlava.memory ({options.memory >> 20:,}MB); {text} would be faster"
    yield PlanItem("estimate", None, "memory", text, exact=True)


def _duration(seconds: float) -> str:
    if seconds < 90:
        return f"{round(seconds, -1):.0f} seconds"
    return f"{seconds / 60:.0f} minutes" if seconds < 5400 else f"{seconds / 3600:.0f} hours"
