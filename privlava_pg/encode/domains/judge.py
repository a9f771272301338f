"""Lets PostgreSQL say which public candidate values a type and its CHECKs accept.

The verdicts are public too: the catalog stage refuses a CHECK that could read a private table.
"""

from collections.abc import Callable, Sequence
from typing import TypeVar

from privlava_pg.catalog.schema import Column, Table
from privlava_pg.columns import expressions, limits
from privlava_pg.database.interface import Database
from privlava_pg.database.sql import array_text, identifier
from privlava_pg.errors import DatabaseError

T = TypeVar("T")


def attempt(db: Database, action: Callable[[], T]) -> T | None:
    """The result of statements on public values, or None if PostgreSQL refused them."""
    try:
        with db.savepoint():
            return action()
    except DatabaseError:
        return None


def own_conditions(table: Table, name: str) -> list[str]:
    """The conditions on this column alone."""
    return [
        node.text
        for check in limits.checks_on(table, name)
        for node in expressions.parse(check.expression).conjuncts()
        if expressions.mentions(node.text, check.columns) == [name]
    ]


def verdicts(
    db: Database,
    columns: Sequence[Column],
    values: Sequence[Sequence[str | None]],
    conditions: Sequence[str],
) -> list[bool] | None:
    """Whether each row of values, given by column, passes. None if one of them is an error."""
    names = [identifier(column.name) for column in columns]
    typed = ", ".join(
        f"u.v{at}::{column.type.base_sql} AS {name}"
        for at, (column, name) in enumerate(zip(columns, names, strict=True))
    )
    # Counting the NULLs makes the casts run even where no condition reads their results.
    tests = [f"num_nulls({', '.join(names)}) >= 0", *(f"({c}) IS NOT FALSE" for c in conditions)]
    arrays = ", ".join(f"unnest(${at + 1}::text[])" for at in range(len(columns)))
    aliases = ", ".join(f"v{at}" for at in range(len(columns)))
    statement = (
        f"SELECT (SELECT {' AND '.join(tests)} FROM (SELECT {typed}) c) AS passes"
        f" FROM ROWS FROM ({arrays}) WITH ORDINALITY u ({aliases}, n) ORDER BY u.n"
    )
    rows = attempt(db, lambda: db.query(statement, [array_text(own) for own in values]))
    return None if rows is None else [row[0] for row in rows]


def passing(db: Database, table: Table, column: Column, values: Sequence[str]) -> list[bool]:
    """Which values the column's own CHECKs allow. All, if none seems to or there is no telling."""
    conditions = own_conditions(table, column.name)
    found = verdicts(db, [column], [values], conditions) if conditions and values else None
    return found if found and any(found) else [True] * len(values)
