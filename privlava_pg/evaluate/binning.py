"""Cuts a column into a few bins by its real values, independently of the run's own bins."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from privlava_pg.catalog.schema import Column, Table
from privlava_pg.database.interface import Database
from privlava_pg.database.sql import array_text, identifier

SAMPLE_ROWS = 10_000  # decide the bins; all rows are then counted
_MOST_VALUES = 20
_RANGES = 10
_FREQUENT = 0.005  # the share that earns a category its own bin
_POINT_MASS = 0.1  # the same for one number among many
_LONGEST_VALUE = 200
_BRIEF_EDGE = 9  # characters; of longer edges, a label has room for only one
_LONG_FRACTION = re.compile(r"(\.0*\d{3})\d+")
_ORDERED = frozenset({
    "int2", "int4", "int8", "numeric", "float4", "float8", "money", "date", "timestamp",
    "timestamptz", "time", "timetz", "interval",
})  # fmt: skip


class Bindings(list[str]):
    """A statement's parameters. Source values go here, so that its text never holds one."""

    def array(self, values: tuple[str, ...], element: str) -> str:
        self.append(array_text(values))
        # As a subquery the text is parsed once, not for each row.
        return f"(SELECT ${len(self)}::{element}[])"


@dataclass(frozen=True)
class Binning:
    """Code 0 is NULL. Then come the `points`, and the ranges between `edges` for all the rest."""

    column: Column
    points: tuple[str, ...] = field(default=(), repr=False)
    edges: tuple[str, ...] = field(default=(), repr=False)

    @property
    def labels(self) -> tuple[str, ...]:
        if not self.edges:
            return ("NULL", *self._point_labels, "other" if self.points else "not NULL")
        edges = [_LONG_FRACTION.sub(r"\1", edge) for edge in self.edges]
        brief = max(map(len, edges)) <= _BRIEF_EDGE
        between = (f"{low} to {high}" if brief else f"≥ {low}" for low, high in pairwise(edges))
        return ("NULL", *self._point_labels, f"< {edges[0]}", *between, f"≥ {edges[-1]}")

    @property
    def _point_labels(self) -> list[str]:
        mistakable = ("NULL", "other", "")
        return [f"'{point}'" if point in mistakable else point for point in self.points]

    def code(self, alias: str, bindings: Bindings) -> str:
        """The bin of a row of `alias`, in the source or in the mirror."""
        value, kind = _comparable(self.column, alias)
        code = str(len(self.points) + 1)
        if self.edges:
            code += f" + width_bucket({value}, {bindings.array(self.edges, kind)})"
        if self.points:
            code = f"coalesce(array_position({bindings.array(self.points, kind)}, {value}), {code})"
        return f"CASE WHEN {value} IS NULL THEN 0 ELSE {code} END"


def bin_columns(db: Database, table: Table, rows: int) -> list[Binning]:
    """The columns that can be compared. Of keys and of distinct text, only NULLs can."""
    keys = _key_columns(table)
    binnings = (
        Binning(column) if column.name in keys else _bin(column, _sample(db, table, column, rows))
        for column in table.columns
    )
    return [b for b in binnings if b.points or b.edges or not b.column.not_null]


def _key_columns(table: Table) -> set[str]:
    keys = {name for key in table.foreign_keys for name in key.columns}
    keys.update(u.columns[0] for u in table.uniques if u.primary and len(u.columns) == 1)
    return keys | {column.name for column in table.columns if column.identity}


def _comparable(column: Column, alias: str) -> tuple[str, str]:
    """The column in a type that the source and the mirror share, and that type."""
    name = f"{alias}.{identifier(column.name)}"
    if _is_ordered(column):
        return f"{name}::{identifier(column.type.base)}", identifier(column.type.base)
    text = f'left({name}::text, {_LONGEST_VALUE}) COLLATE "C"'
    return f"({text})", "text"


def _is_ordered(column: Column) -> bool:
    return column.type.kind == "base" and column.type.base in _ORDERED


def _sample(db: Database, table: Table, column: Column, rows: int) -> dict[str, int]:
    """How often each value occurs in a sample, in the values' order."""
    value, _ = _comparable(column, "t")
    statement = f"""
        SELECT value::text AS shown, count(*) AS occurrences
        FROM (SELECT {value} AS value FROM {table.sql} AS t
              WHERE hashtid(t.ctid) % {1 + rows // SAMPLE_ROWS} = 0) AS sample
        WHERE value IS NOT NULL GROUP BY value ORDER BY value"""
    return dict(db.query(statement))


def _bin(column: Column, counts: dict[str, int]) -> Binning:
    total = sum(counts.values())
    if not _is_ordered(column):
        by_count = sorted(counts, key=lambda value: -counts[value])[:_MOST_VALUES]
        frequent = [value for value in by_count if counts[value] >= max(2, _FREQUENT * total)]
        in_order = [label for label in column.type.labels if label in frequent]
        return Binning(column, tuple(in_order or frequent))
    if len(counts) <= _MOST_VALUES:
        return Binning(column, tuple(counts))
    points = tuple(value for value, count in counts.items() if count >= _POINT_MASS * total)
    rest = [value for value in counts if value not in points]
    below = np.cumsum([counts[value] for value in rest])
    cuts = np.searchsorted(below, below[-1] * np.arange(1, _RANGES) / _RANGES, side="right")
    return Binning(column, points, tuple(rest[cut] for cut in np.unique(np.maximum(cuts, 1))))
