"""Gives each of a table's columns a domain, and the SQL that puts a row's value in it."""

from collections.abc import Mapping, Sequence
from itertools import compress

import numpy as np

from privlava_pg.catalog.schema import ColumnType, Schema
from privlava_pg.columns import limits, notation, relations, treatment
from privlava_pg.columns.axis import NULL, Axis, axis_of
from privlava_pg.columns.cells import Cell, Line
from privlava_pg.columns.model import Anchor, Domain, Numbers, TableColumns
from privlava_pg.columns.relations import Order
from privlava_pg.columns.treatment import Treatment, column_need
from privlava_pg.database.interface import Database
from privlava_pg.encode.domains import categories, gaps, judge, numbers, ticks
from privlava_pg.encode.domains.gaps import Start
from privlava_pg.encode.domains.job import Job
from privlava_pg.encode.domains.purse import Purse
from privlava_pg.encode.domains.ranges import measure_ranges
from privlava_pg.encode.domains.rules import find_rules
from privlava_pg.encode.staged import Feature, Staged
from privlava_pg.noise.allowance import Allowance

__all__ = ["column_need", "measure_columns"]

_MOST_STARTS = 6  # of the row's own dates, and again of its owner's

Result = tuple[Domain, list[Feature]]


def measure_columns(
    db: Database,
    schema: Schema,
    staged: Staged,
    names: Sequence[str],
    allowance: Allowance,
    rng: np.random.Generator,
) -> tuple[TableColumns, list[Feature]]:
    """The domains of these columns, and a feature for each that has more than one code."""
    table = schema.tables[staged.table.id]
    names = [name for name in names if not table.column(name).generated]
    computed = relations.computed_columns(table, names)
    names = [name for name in names if name not in computed]
    orders = relations.orders(table, names)
    needs = {name: treatment.need(table, table.column(name)) for name in names}
    total = sum(needs.values()) or 1.0
    domains: dict[str, Domain] = {}
    features: list[Feature] = []
    for name in relations.in_drawing_order(names, {n: o.after for n, o in orders.items()}):
        db.poll()
        purse = Purse(allowance.part(needs[name] / total), table.id, name, staged.is_root)
        job = Job(db, staged, table.column(name), purse, needs[name], allowance.units, rng)
        domains[name], own = _measure(job, orders.get(name), domains)
        features += own
    return TableColumns(domains, computed, find_rules(db, table, domains, rng)), features


def _measure(job: Job, order: Order | None, earlier: Mapping[str, Domain]) -> Result:
    kind = treatment.treatment(job.table, job.column)
    if axis := treatment.column_axis(job.table, job.column):
        if kind is Treatment.NUMBERS:
            return _numbers(job, axis, order, earlier)
        if job.column.setting.placeholder != "null" or not job.is_nullable:
            return _unmeasured_numbers(job, _line(job, axis), kind)
    if kind is Treatment.RANGES and (axis := treatment.range_axis(job.column)):
        return measure_ranges(job, axis)
    values = limits.closed_values(job.table, job.column)
    if kind is Treatment.PLACEHOLDER:
        return categories.placeholders(job)
    if values is None:
        return categories.measure_categories(job)
    if kind is Treatment.CLOSED:
        return categories.closed_categories(job, values)
    return categories.measure_listed(job, values)


def _line(job: Job, axis: Axis) -> Line:
    allowed = limits.allowed_ticks(job.table, job.column, axis)
    specials = (*axis.specials, *[NULL] * job.is_nullable)
    return Line(axis, allowed, specials, limits.is_distinct(job.table, job.column.name))


def _unmeasured_numbers(job: Job, line: Line, kind: Treatment) -> Result:
    """A code for each value of a closed domain, or one for all the values of a placeholder."""
    tick = ticks.ticks(line.axis, job.value)
    if kind is Treatment.CLOSED:
        points = [point for first, last in line.spans for point in range(first, last + 1)]
        texts = notation.to_text(line.axis, np.array(points)).tolist()
        allowed = judge.passing(job.db, job.table, job.column, texts)
        cells = [Cell(point, point, 1.0) for point in compress(points, allowed)]
        cells += [Cell(NULL, NULL, 1.0, atom=True)] * job.is_nullable
        binned = numbers.coded(tick, cells, range(len(cells)))
    else:
        binned = numbers.unlearnt(tick, line, job.is_nullable)
    return Numbers(job.variable, line.axis, line.spans, binned.shape), binned.features(job.variable)


def _numbers(job: Job, axis: Axis, order: Order | None, earlier: Mapping[str, Domain]) -> Result:
    line = _line(job, numbers.fit_axis(job, axis, job.value))
    starts = {
        name: Start(Anchor(name, domain.axis), job.staged.columns[name])
        for name, domain in earlier.items()
        if isinstance(domain, Numbers)
    }
    if order and (before := [starts[name] for name in order.after if name in starts]):
        return gaps.ordered_gap(job, line, before, order.least)
    if axis.is_calendar and not line.distinct and job.purse.signal >= gaps.LEAST_SIGNAL:
        dates = [start for start in starts.values() if start.anchor.axis.is_calendar]
        if candidates := dates[-_MOST_STARTS:] + _owner_dates(job)[:_MOST_STARTS]:
            return gaps.likely_gap(job, line, candidates)
    binned = numbers.measure_line(job, ticks.ticks(line.axis, job.value), line, job.purse.left)
    domain = Numbers(job.variable, line.axis, line.spans, binned.shape, rhythms=binned.rhythms)
    return domain, binned.features(job.variable)


def _owner_dates(job: Job) -> list[Start]:
    starts = []
    for name, value in job.staged.owner_columns.items():
        # The type of a result that no row feeds. CASE looks through a domain.
        empty = f"(SELECT {value} FROM {job.relation} s LIMIT 0)"
        type_of = f"pg_typeof(CASE WHEN true THEN {empty} END)"
        ((base,),) = job.db.query(f"SELECT typname::text FROM pg_type WHERE oid = {type_of}")
        axis = axis_of(ColumnType(base, base, base))
        if axis and axis.is_calendar:
            starts.append(Start(Anchor(name, axis, of_owner=True), value))
    return starts
