"""New values for keys. The nth value of a column depends on the DDL alone, or on chance."""

from contextlib import suppress
from typing import Protocol
from uuid import UUID

import numpy as np

from privlava_pg.arrays import Ints
from privlava_pg.catalog.schema import Column, Schema, Table
from privlava_pg.columns import spans
from privlava_pg.columns.axis import Axis
from privlava_pg.columns.fakes import kind_for
from privlava_pg.columns.limits import TEXT_TYPES, allowed_ticks
from privlava_pg.columns.spans import Spans
from privlava_pg.database.interface import Database
from privlava_pg.database.sql import identifier
from privlava_pg.errors import DatabaseError
from privlava_pg.link.identity import number_limit
from privlava_pg.plan.shapes import incoming
from privlava_pg.values import Values

Holder = tuple[Table, Column]

_DIGITS = np.array(list("0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ"), object)
_LONGEST_SEARCH = 20_000_000
_WIDEST = 1 << 62


class Series(Protocol):
    def at(self, places: Ints) -> Values:
        """The values at these places. They repeat only once the column's values have run out."""


def can_be_fresh(schema: Schema, table: Table, column: Column) -> bool:
    """Whether a series fits the column. If not, the columns stage draws it like any other."""
    if column.generated is not None or column.setting.categories or column.setting.placeholder:
        return False
    if column.type.base in TEXT_TYPES:
        checks = (c for t, held in holders(schema, table, column) for c in _checks(t, held))
        return not any(checks) and kind_for(table.name, column.name) is None
    return column.type.base == "uuid" or number_limit(column.type) is not None


def fresh_series(
    db: Database, schema: Schema, table: Table, name: str, count: int, rng: np.random.Generator
) -> Series:
    """Values that suit a column and all that refer to it, for about `count` rows."""
    column = table.column(name)
    held = holders(schema, table, column)
    if column.type.base == "uuid":
        return _Uuids(rng)
    if column.type.base in TEXT_TYPES:
        return _Codes(min((c.type.length for _, c in held if c.type.length), default=None), count)
    ranges = _from_one(allowed_numbers(held))
    conditions = [(c, check) for t, c in held for check in _checks(t, c) if number_limit(c.type)]
    return _Numbers(_sifted(db, ranges, conditions, count) if conditions else ranges)


def holders(schema: Schema, table: Table, column: Column) -> list[Holder]:
    """A column, and all that get its values through foreign keys."""
    found = [(table, column)]
    for parent, held in found:
        for key in incoming(schema, parent.id):
            child = schema.tables[key.table]
            for own, theirs in zip(key.columns, key.parent_columns, strict=True):
                if theirs == held.name and not any(
                    (t.id, c.name) == (child.id, own) for t, c in found
                ):
                    found.append((child, child.column(own)))
    return found


def allowed_numbers(held: list[Holder]) -> Spans:
    """The whole numbers that all these columns can hold. The first has the last word."""
    allowed: Spans = ((-_WIDEST * 2 + 1, _WIDEST * 2 - 1),)
    for table, column in held:
        if (limit := number_limit(column.type)) is not None:
            own = allowed_ticks(table, column, Axis("integer", -limit, limit))
            allowed = spans.intersect(allowed, own) or allowed
    return allowed


def _checks(table: Table, column: Column) -> list[str]:
    return [check.expression for check in table.checks if check.columns == (column.name,)]


def _from_one(allowed: Spans) -> Spans:
    """The positive numbers first. Zero and the negative ones serve once those run out."""
    positive = [(max(low, 1), high) for low, high in allowed if high >= 1]
    others = [
        (max(low, min(high, 0) - (1 << 30)), min(high, 0)) for low, high in allowed if low < 1
    ]
    return (*positive, *others[::-1])


def _sifted(db: Database, ranges: Spans, conditions: list[tuple[Column, str]], count: int) -> Spans:
    """The numbers that pass CHECKs which bounds cannot express, such as a check digit."""
    tests = " AND ".join(
        f"(SELECT ({expression}) IS NOT false "
        f"FROM (SELECT n::{column.type.base_sql} AS {identifier(column.name)}) AS candidate)"
        for column, expression in conditions
    )

    def passing(length: int, limit: int) -> list[int]:
        series = " UNION ALL ".join(
            f"SELECT generate_series({low}::bigint, {min(high, low + length)}) AS n"
            for low, high in ranges[:100]
        )
        return [n for (n,) in db.query(f"SELECT n FROM ({series}) s WHERE {tests} LIMIT {limit}")]

    with suppress(DatabaseError), db.savepoint():
        first = _Numbers(ranges).at(np.arange(1000)).data
        if passing(1000, 1000) != list(dict.fromkeys(first.tolist())):
            return tuple((n, n) for n in passing(_LONGEST_SEARCH, count + 1000)) or ranges
    return ranges


class _Numbers:
    def __init__(self, ranges: Spans):
        self._lows = np.array([low for low, _ in ranges], np.int64)
        sizes = np.array([min(high - low + 1, 1 << 40) for low, high in ranges], np.int64)
        self._starts, self._total = np.cumsum(sizes) - sizes, sizes.sum()

    def at(self, places: Ints) -> Values:
        places = places % self._total
        span = np.searchsorted(self._starts, places, "right") - 1
        return Values(self._lows[span] + (places - self._starts[span]), np.zeros(len(places), bool))


class _Codes:
    """Decimal numbers of one width, or base 36 where the column is too short for those."""

    def __init__(self, length: int | None, count: int):
        wanted = len(str(2 * count + 1))
        self._base = 10 if length is None or length >= wanted else len(_DIGITS)
        self._width = min(length or 8, max(wanted, 8))

    def at(self, places: Ints) -> Values:
        texts, rest = np.full(len(places), "", object), places + 1
        for _ in range(self._width):
            rest, digit = np.divmod(rest, self._base)
            texts = _DIGITS[digit] + texts
        return Values(texts, np.zeros(len(places), bool))


class _Uuids:
    """Version 4 in form. Multiplying by an odd number permutes the places, so none repeats."""

    def __init__(self, rng: np.random.Generator):
        self._factor = int.from_bytes(rng.bytes(16), "big") | 1

    def at(self, places: Ints) -> Values:
        numbers = ((place + 1) * self._factor % (1 << 128) for place in places.tolist())
        texts = [str(UUID(int=number, version=4)) for number in numbers]
        return Values(np.array(texts, object), np.zeros(len(places), bool))
