"""Which columns merely number the rows, as far as the DDL and the names in it can tell."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from privlava_pg.catalog.schema import Column, ForeignKey, Schema, Table, Unique
from privlava_pg.link.fresh import can_be_fresh
from privlava_pg.link.identity import number_limit
from privlava_pg.link.layout import key_layouts
from privlava_pg.plan.model import Plan
from privlava_pg.plan.shapes import carried_columns, incoming, is_unique, total_uniques

Sense = Literal["identifier", "counter", "data", "unknown"]

_IDENTIFIER = re.compile(r"(?<!pa)(?<!val)(?<!gr)(id|key|pk)$")
_COUNTER = re.compile(
    r"(^|_)(n|no|nr|pos|idx|ord|rev)$|num|nbr|seq|line|position|index|ordinal|rank|version|revision"
)
_DATA = re.compile(
    r"(^|_)(day|date|hour|minute|time|quarter|period|tenant|code|type|kind)(id|no)?($|_)"
    r"|year|month|week"
)


@dataclass(frozen=True)
class Serial:
    """A column that tells apart the rows which agree on the rest of a unique key."""

    column: str
    sense: Sense
    levels: tuple[int, ...]  # the ancestors within which counting would keep the key unique
    keys: tuple[ForeignKey, ...]  # the further parents in the unique key
    is_key: bool  # the unique key is primary or referenced


def find_serials(schema: Schema, plan: Plan, name: str) -> tuple[list[str], list[Serial]]:
    """The columns that get fresh values for certain, and those that are still to be decided."""
    table = schema.tables[name]
    linked = {column for layout in key_layouts(schema, plan, name) for column in layout.free}
    referenced = [set(key.parent_columns) for key in incoming(schema, name)]
    alone = {next(iter(columns)) for columns in referenced if len(columns) == 1}
    alone |= {u.columns[0] for u in table.uniques if u.primary and len(u.columns) == 1}
    usable = [c for c in table.columns if c.name not in linked and can_be_fresh(schema, table, c)]
    fresh = [column.name for column in usable if column.identity or column.name in alone]

    serials: dict[str, Serial] = {}
    for unique in total_uniques(table):
        members = [column for column in usable if column.name in unique.columns]
        decided = set(unique.columns) & {*fresh, *serials}
        if len(unique.columns) > 1 and members and not decided:
            column = max(members, key=lambda member: _likelihood(table, unique, member))
            is_key = unique.primary or set(unique.columns) in referenced
            # A part of a larger unique key need not be distinct itself.
            if column.not_null and not is_unique(table, set(unique.columns) - {column.name}):
                serials[column.name] = _serial(schema, plan, table, unique, column, is_key)
    return fresh, list(serials.values())


def nullable(table: Table, fresh: Sequence[str]) -> list[str]:
    return [name for name in fresh if not table.column(name).not_null]


def counts(column: Column) -> bool:
    return number_limit(column.type) is not None and not column.type.scale


def _sense(column: Column) -> Sense:
    name = re.sub(r"(?<=[a-z])(?=[A-Z])|\W", "_", column.name).lower()
    if column.type.base == "uuid":
        return "identifier"
    if _DATA.search(name):
        return "data"
    if _COUNTER.search(name):
        return "counter"
    return "identifier" if _IDENTIFIER.search(name) else "unknown"


def _likelihood(table: Table, unique: Unique, column: Column) -> tuple[int, ...]:
    """A tenant's column tends to come first in a key, and the row's own to bear its name."""
    name = column.name.lower()
    own = name == "id" or name.startswith(table.name.lower().rstrip("s"))
    return _sense(column) != "data", own, unique.columns.index(column.name)


def _serial(
    schema: Schema, plan: Plan, table: Table, unique: Unique, column: Column, is_key: bool
) -> Serial:
    owners = plan.owner_keys(table.id)
    levels: list[int] = []
    for level in range(1, len(owners) + 1) if counts(column) else ():
        carried = carried_columns(owners[:level])
        held = [theirs for theirs, own in carried.items() if own in unique.columns]
        if levels or is_unique(schema.tables[owners[level - 1].parent], held):
            levels.append(level)
    covered = set(owners[0].columns) if levels else set()
    keys = []
    for key in plan.early_keys(table.id):
        if set(key.columns) <= set(unique.columns) and not set(key.columns) <= covered:
            keys.append(key)
            covered |= set(key.columns)
    return Serial(column.name, _sense(column), tuple(levels[:3]), tuple(keys), is_key)
