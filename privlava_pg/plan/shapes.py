"""What the DDL says about the shape of a key."""

import math
from collections.abc import Callable, Collection, Iterator

from privlava_pg.catalog.schema import Column, ForeignKey, Schema, Table, Unique
from privlava_pg.columns.axis import Axis
from privlava_pg.columns.limits import allowed_ticks, closed_values

_LARGEST_BOUND = 2**31


def private_tables(schema: Schema) -> list[Table]:
    return [table for table in schema.tables.values() if table.role == "private"]


def private_keys(schema: Schema, table: Table) -> list[ForeignKey]:
    """A table's keys into private tables."""
    return [key for key in table.foreign_keys if schema.tables[key.parent].role == "private"]


def is_required(table: Table, key: ForeignKey) -> bool:
    """Whether every row must have a parent."""
    not_null = [table.column(name).not_null for name in key.columns]
    return any(not_null) if key.match_full else all(not_null)


def total_uniques(table: Table) -> list[Unique]:
    """The unique keys that compare plain columns of every row, the primary key first."""
    uniques = [
        unique
        for unique in table.uniques
        if unique.plain and unique.predicate is None and not unique.operators
    ]
    return sorted(uniques, key=lambda unique: not unique.primary)


def is_unique(table: Table, columns: Collection[str]) -> bool:
    """Whether no two rows agree on these columns, NULLs aside."""
    return any(set(unique.columns) <= set(columns) for unique in total_uniques(table))


def primary_columns(table: Table) -> tuple[str, ...]:
    return next((unique.columns for unique in table.uniques if unique.primary), ())


def incoming(schema: Schema, table: str) -> Iterator[ForeignKey]:
    """The keys by which private tables refer to this one."""
    for child in private_tables(schema):
        yield from (key for key in child.foreign_keys if key.parent == table)


def most_children(table: Table, key: ForeignKey) -> int | None:
    """The most source rows that can refer to one parent, by their types or the DBA's promise."""
    return _group_bound(table, key, _type_size)


def largest_group(table: Table, key: ForeignKey) -> int | None:
    """The same for the mirror, where CHECKs and declared categories hold too."""
    return _group_bound(table, key, lambda column: _allowed_size(table, column))


def _group_bound(table: Table, key: ForeignKey, size: Callable[[Column], float]) -> int | None:
    bounds = [math.inf if key.max_children is None else key.max_children]
    for unique in total_uniques(table):
        others = [table.column(name) for name in unique.columns if name not in key.columns]
        if all(column.not_null for column in others) or not unique.nulls_distinct:
            bounds.append(math.prod(size(column) + (not column.not_null) for column in others))
    return None if min(bounds) > _LARGEST_BOUND else int(min(bounds))


def _type_size(column: Column) -> float:
    return 2 if column.type.base == "bool" else len(column.type.labels) or math.inf


def _allowed_size(table: Table, column: Column) -> float:
    if column.type.base in ("int2", "int4", "int8"):
        spans = allowed_ticks(table, column, Axis("integer", -(2**63), 2**63 - 1))
        return float(sum(high - low + 1 for low, high in spans))
    return len(closed_values(table, column) or ()) or math.inf


def carried_columns(path: Collection[ForeignKey]) -> dict[str, str]:
    """For each column at the end of a path of keys, the column at its start that must equal it."""
    carried: dict[str, str] | None = None
    for key in path:
        step = dict(zip(key.parent_columns, key.columns, strict=True))
        if carried is not None:
            step = {far: carried[near] for far, near in step.items() if near in carried}
        carried = step
    return carried or {}
