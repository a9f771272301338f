"""Copies the source's rows, as of one instant, into temporary tables."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass

from privlava_pg.catalog.schema import Schema, Table
from privlava_pg.database.interface import Database
from privlava_pg.database.sql import identifier
from privlava_pg.link.order import public_order
from privlava_pg.noise.figures import ONE
from privlava_pg.options import Options
from privlava_pg.plan.ownership import roots
from privlava_pg.plan.shapes import private_tables

_WORK_MEMS = 32  # in the memory setting, since a statement may use several at once


@dataclass(frozen=True)
class Snapshot:
    """Copies of the private tables, and of the public ones that their keys lead to.

    Columns are named by position, so no user's name collides with ours. The copy of a root or
    of a public table also has `id`, `parent` and `weight`, and needs no further staging.
    """

    schema: Schema
    relations: dict[str, str]
    roots: tuple[str, ...]


class _Discard(Exception):
    """Rolls the copies back."""


@contextmanager
def take_snapshot(db: Database, schema: Schema, memory: int = Options.memory) -> Iterator[Snapshot]:
    """Copy the tables. Whatever the block does to the database is undone when it ends.

    Rolling back, unlike dropping, also gives back the locks on the temporary tables, which in a
    schema of hundreds of tables would leave too few for the mirror.
    """
    tables = [*private_tables(schema), *_public_parents(schema)]
    relations = {table.id: f"pg_temp.privlava_copy_{n}" for n, table in enumerate(tables)}
    snapshot = Snapshot(schema, relations, tuple(roots(schema)))
    with suppress(_Discard), db.savepoint():
        # The joins and sorts of whole tables that follow would spill under the default.
        db.execute(f"SET LOCAL work_mem = {min(max(memory // _WORK_MEMS // 1024, 1024), 1 << 20)}")
        for table in tables:
            db.execute(_creation(snapshot, table))
        # One statement has one snapshot, even in a volatile function under READ COMMITTED.
        steps = [f"t{n} AS ({_insertion(snapshot, table)})" for n, table in enumerate(tables)]
        if steps:
            db.query(f"WITH {', '.join(steps)} SELECT 1 AS copied")
        yield snapshot
        raise _Discard


def positions(table: Table) -> dict[str, str]:
    """The name that each column has in a copy."""
    return {column.name: f"c{n}" for n, column in enumerate(table.columns)}


def _public_parents(schema: Schema) -> list[Table]:
    reached: set[str] = set()
    waiting = private_tables(schema)
    while waiting:
        for key in waiting.pop().foreign_keys:
            if schema.tables[key.parent].role == "public" and key.parent not in reached:
                reached.add(key.parent)
                waiting.append(schema.tables[key.parent])
    return [table for table in schema.tables.values() if table.id in reached]


def _is_numbered(snapshot: Snapshot, table: Table) -> bool:
    return table.role == "public" or table.id in snapshot.roots


def _creation(snapshot: Snapshot, table: Table) -> str:
    # Base types, because a row that breaks a domain's NOT VALID check must not stop the run.
    names = positions(table)
    columns = [f"{names[column.name]} {column.type.base_sql}" for column in table.columns]
    if _is_numbered(snapshot, table):
        columns = ["id integer", "parent integer", "weight integer", *columns]
    return f"CREATE TEMPORARY TABLE {snapshot.relations[table.id]} ({', '.join(columns)})"


def _insertion(snapshot: Snapshot, table: Table) -> str:
    values = [identifier(column.name) for column in table.columns]
    if _is_numbered(snapshot, table):
        order = f"ORDER BY {public_order(table)}" if table.role == "public" else ""
        values = [f"row_number() OVER ({order}) - 1", "NULL", str(ONE), *values]
    return f"INSERT INTO {snapshot.relations[table.id]} SELECT {', '.join(values)} FROM {table.sql}"
