"""Decides which of a table's columns are keys and counters, and which are data."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import product

import numpy as np

from privlava_pg.catalog.schema import Schema, Table
from privlava_pg.database.interface import Database
from privlava_pg.encode.joins import comparable
from privlava_pg.encode.references.load import load_weights
from privlava_pg.encode.references.tables import significance
from privlava_pg.encode.references.walk import Walker, alias, from_clause
from privlava_pg.encode.staged import Feature, Staged
from privlava_pg.link.fresh import allowed_numbers
from privlava_pg.link.layout import key_layouts
from privlava_pg.link.model import COUNTER, NULLS, Counter, TableLinks
from privlava_pg.link.needs import TEST_NEED, key_need
from privlava_pg.link.serials import Serial, counts, find_serials, nullable
from privlava_pg.noise.allowance import Allowance
from privlava_pg.noise.figures import ONE, Exact, Label
from privlava_pg.plan.model import Plan
from privlava_pg.variables import MAX_CODES, Variable

__all__ = ["key_need", "measure_keys"]

_STYLES = ((1, 1), (0, 1), (10, 10))  # start and step
_LEAST_SIGNAL = 12  # weight for each unit of noise, below which the column's name decides


def measure_keys(
    db: Database,
    schema: Schema,
    plan: Plan,
    staged: Mapping[str, Staged],
    name: str,
    allowance: Allowance,
) -> tuple[TableLinks, list[Feature]]:
    """The columns that the link stage supplies, and the variables that they need."""
    table = schema.tables[name]
    fresh, serials = find_serials(schema, plan, name)
    share = allowance.part(TEST_NEED / max(key_need(schema, plan, name), TEST_NEED))
    affordable = share.rho > 0 and share.units > _LEAST_SIGNAL * share.sigma
    nulls = {column: _nulls(staged[name], column) for column in nullable(table, fresh)}
    nulls = {
        c: f for c, f in nulls.items() if affordable and _occurs(db, staged[name], c, f, share)
    }
    counters = []
    for serial in serials:
        counter = _guess(table, serial)
        if serial.levels and affordable:
            counter = _test(db, Walker(plan, staged), name, serial, counter, share)
        if counter is not None:
            counters.append(counter)
        elif serial.is_key and serial.sense in ("identifier", "counter"):
            fresh.append(serial.column)

    linked = [column for layout in key_layouts(schema, plan, name) for column in layout.free]
    supplied = (*linked, *fresh, *(counter.column for counter in counters))
    features = [_order(staged[name], c) for c in counters if c.level and not c.keys][:1]
    order = features[0].variable.name if features else None
    links = TableLinks(name, supplied, tuple(fresh), tuple(counters), order, sparse=tuple(nulls))
    return links, [*features, *nulls.values()]


def _nulls(staged: Staged, column: str) -> Feature:
    return Feature(Variable(NULLS + column, 2), f"num_nulls({staged.columns[column]})")


def _occurs(db: Database, staged: Staged, column: str, nulls: Feature, share: Allowance) -> bool:
    """Whether the weight of a column's NULLs stands out of the noise."""
    weight = load_weights(db, f"{staged.relation} s", nulls.sql, 2)[1:]
    label = Label("NULL share", staged.table.id, (column,))
    noisy = share.accountant.gaussian(Exact(weight, ONE), share.rho, label)
    return bool(noisy.values[0] > significance(1) * noisy.sigma)


def _guess(table: Table, serial: Serial) -> Counter | None:
    """What the name suggests, for a column that cannot be tested."""
    column = table.column(serial.column)
    if serial.sense != "counter" or not counts(column) or not (serial.levels or serial.keys):
        return None
    start = next((max(low, 1) for low, high in allowed_numbers([(table, column)]) if high > 0), 1)
    return Counter(column.name, start, 1, min(serial.levels, default=0), serial.keys)


def _test(
    db: Database,
    walker: Walker,
    table: str,
    serial: Serial,
    guess: Counter | None,
    share: Allowance,
) -> Counter | None:
    """A histogram of the first way of counting that gives each row its value.

    A row is ranked among rows with the same ancestor, and so of its own unit: sensitivity is ONE.
    """
    ways = [
        Counter(serial.column, start, step, level, serial.keys)
        for level, (start, step) in product(serial.levels, _STYLES)
    ]
    cases = [
        f"WHEN s.value = {w.start} + {w.step} * s.rank{w.level} THEN {n}"
        for n, w in enumerate(ways)
    ]
    code = f"CASE {' '.join(cases)} ELSE {len(ways)} END"
    weights = load_weights(db, f"({_ranked(walker, table, serial)}) s", code, len(ways) + 1)
    label = Label("counter test", table, (serial.column,))
    noisy = share.accountant.gaussian(Exact(weights, ONE), share.rho, label)
    live = np.where(noisy.values > 3 * noisy.sigma, noisy.values, 0.0)
    if live.sum() < _LEAST_SIGNAL * noisy.sigma / 2:
        return guess

    # A row that counts within a wider ancestor may also count within a nearer one, listed first.
    by_level, missed = live[:-1].reshape(len(serial.levels), len(_STYLES)), live[-1]
    style = int(by_level.sum(axis=0).argmax())
    wider = [n for n, weight in enumerate(by_level[:, style]) if n and weight > missed]
    level = max(wider, default=0)
    # Deleted rows leave gaps, which a name that speaks of counting excuses.
    enough = 0.25 if serial.sense in ("counter", "identifier") else 0.75
    if by_level[: level + 1, style].sum() < enough * live.sum():
        return None
    return replace(ways[style], level=serial.levels[level])


def _ranked(walker: Walker, table: str, serial: Serial) -> str:
    staged, owners = walker.staged[table], walker.plan.owner_keys(table)
    value = staged.columns[serial.column]
    others = [sql for key in serial.keys for sql in comparable(staged.table, "s", key.columns)]
    ranks = []
    for level in serial.levels:
        ancestor = f"{alias(owners[: level - 1])}.parent"
        window = f"PARTITION BY {', '.join([ancestor, *others])} ORDER BY {value}"
        # Rows without that ancestor share a partition but not a unit, so they get no rank.
        rank = f"CASE WHEN {ancestor} IS NOT NULL THEN rank() OVER ({window}) - 1 END"
        ranks.append(f"{rank} AS rank{level}")
    source = from_clause(staged.relation, walker.joins(owners[: serial.levels[-1] - 1]))
    return f"SELECT s.weight, {value} AS value, {', '.join(ranks)} FROM {source}"


def _order(staged: Staged, counter: Counter) -> Feature:
    most = counter.start + counter.step * (MAX_CODES - 1)
    value = f"least(greatest({staged.columns[counter.column]}, {counter.start}), {most})::bigint"
    variable = Variable(f"{COUNTER}{counter.column}", MAX_CODES, ordered=True)
    return Feature(variable, f"(({value} - {counter.start}) / {counter.step})::integer")
