"""Everything that PostgreSQL would refuse a row for, as rules over the drawn columns."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

import numpy as np

from privlava_pg.arrays import Ints
from privlava_pg.catalog.schema import Unique
from privlava_pg.catalog.tokens import edited, replace_columns, tokenize
from privlava_pg.database.sql import identifier, identifiers, literal
from privlava_pg.mirror.rows.layout import Field, Layout, Translate


@dataclass(frozen=True, eq=False)
class Rule:
    """A condition on each row, or between rows if it has a `unique`."""

    label: str  # for messages
    kind: Literal["type", "not null", "check", "unique"]
    columns: tuple[str, ...]  # that its SQL reads
    inputs: tuple[str, ...]  # the drawn columns to vary when a row breaks it
    condition: str = "true"  # a row breaks the rule if this is false or raises
    unique: Unique | None = None
    guards: tuple[str, ...] = ()  # further drawn columns, that decide whether it applies


Faults = dict[Rule, Ints]
"""For each rule that is broken, the rows that break it, ascending."""


def offenders(faults: Faults) -> Ints:
    """The rows that break any rule, ascending."""
    return np.unique(np.concatenate([np.zeros(0, np.int64), *faults.values()]))


def without(rows: Ints, others: Ints) -> Ints:
    return rows[~np.isin(rows, others)]


def table_rules(layout: Layout, translate: Translate) -> list[Rule]:
    table = layout.table
    translate = partial(_for_judging, layout, translate)
    rules = [rule for field in layout.fields.values() for rule in _column_rules(layout, field)]
    for check in table.checks:
        columns, condition = _over_columns(layout, check.columns, translate(check.expression))
        rules.append(_check(layout, f"constraint {identifier(check.name)}", columns, condition))
    for key in table.foreign_keys:
        if key.match_full and len(key.columns) > 1:
            whole = f"num_nulls({identifiers(key.columns)}) IN (0, {len(key.columns)})"
            rules.append(_check(layout, f"constraint {identifier(key.name)}", key.columns, whole))
    for unique in table.uniques:
        rules.extend(_unique_rules(layout, _translated(unique, translate)))
    return rules


def _for_judging(layout: Layout, translate: Translate, expression: str) -> str:
    """Rows are judged in their base types, but a hash bound insists on the key's own domain."""
    if "satisfies_hash_partition" in expression:
        casts = {
            column.name: f"{identifier(column.name)}::{column.type.sql}"
            for column in layout.table.columns
            if column.type.sql != column.type.base_sql
        }
        expression = replace_columns(expression, casts)
    return translate(expression)


def _check(layout: Layout, label: str, columns: tuple[str, ...], condition: str) -> Rule:
    return Rule(label, "check", columns, layout.inputs(columns), condition)


def _over_columns(
    layout: Layout, columns: tuple[str, ...], condition: str
) -> tuple[tuple[str, ...], str]:
    """A row that is in no table yet has no `tableoid`, and `table.*` is not of the table's type."""
    edits = []
    for token in tokenize(condition):
        if token.text == "tableoid":
            edits.append((token.start, token.end, f"{literal(layout.relation)}::regclass::oid"))
        elif token.name == layout.table.name and condition.startswith(".*", token.end):
            columns = tuple(column.name for column in layout.table.columns)
            row = f"ROW({identifiers(columns)})::{layout.relation}"
            edits.append((token.start, token.end + 2, row))
    return tuple(name for name in columns if name in layout.fields), edited(condition, edits)


def _column_rules(layout: Layout, field: Field) -> Iterator[Rule]:
    column = field.column
    name, own = identifier(column.name), (column.name,)
    inputs = layout.inputs(own)
    yield Rule(f"the type of {name}", "type", own, inputs, f"num_nulls({name}) >= 0")
    if column.not_null:
        yield Rule(f"NOT NULL on {name}", "not null", own, inputs, f"num_nulls({name}) = 0")
    if column.generated and column.type.length and column.type.base in ("varchar", "bpchar"):
        # A cast would cut the value short, where storing it raises.
        fits = f"length(rtrim(({field.expression})::text)) <= {column.type.length}"
        yield _check(layout, f"the length of {name}", own, fits)


def _translated(unique: Unique, translate: Translate) -> Unique:
    return replace(
        unique,
        elements=tuple(map(translate, unique.elements)),
        index_elements=tuple(map(translate, unique.index_elements)),
        operators=tuple(map(translate, unique.operators)),
        predicate=unique.predicate and translate(unique.predicate),
    )


def _unique_rules(layout: Layout, unique: Unique) -> Iterator[Rule]:
    label = f"constraint {identifier(unique.name)}"
    columns = tuple(dict.fromkeys(unique.columns + unique.predicate_columns))
    if unique.predicate or not unique.plain:
        # The index's own expressions can raise, as a range does whose ends are the wrong way round.
        evaluated = f"num_nulls({', '.join(unique.elements)}) >= 0"
        guarded = f"CASE WHEN {unique.predicate or 'true'} THEN {evaluated} END"
        yield _check(layout, label, columns, guarded)
    inputs = layout.inputs(unique.columns)
    guards = tuple(name for name in layout.inputs(columns) if name not in inputs)
    yield Rule(label, "unique", columns, inputs, unique=unique, guards=guards)
