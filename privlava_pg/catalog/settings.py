"""Checks the DBA's settings again, since a table may have been altered after they were made."""

import json
from collections.abc import Iterator
from contextlib import contextmanager

from privlava_pg.catalog.records import Record
from privlava_pg.catalog.schema import ColumnSetting
from privlava_pg.database.interface import Database
from privlava_pg.database.sql import array_text, identifier
from privlava_pg.errors import DatabaseError, PrivlavaError, State

_COLUMN = """
SELECT to_json(privlava._checked_setting($1::oid, $2::name, $3, $4, $5::text[], $6))::text
"""
_KEY = "SELECT privlava._check_declared_key($1::oid, $2::name[], $3::oid, $4::name[])::text"


def column_setting(db: Database, table: str, field: Record) -> ColumnSetting:
    """A column's setting, in the text form of the type that it has now."""
    lower, upper, listed = field["lower"], field["upper"], field["categories"]
    if (lower, upper, listed, field["placeholder"]) == (None,) * 4:
        return ColumnSetting()
    values = [lower, upper, listed and array_text(listed), field["placeholder"]]
    with _outdated("column", table, field["name"]):
        checked = json.loads(db.query(_COLUMN, [field["relation"], field["name"], *values])[0][0])
    categories = checked["categories"] and tuple(checked["categories"])
    return ColumnSetting(checked["lower"], checked["upper"], categories, field["placeholder"])


def check_declared_key(db: Database, table: str, key: Record) -> None:
    columns, parent_columns = array_text(key["columns"]), array_text(key["parent_columns"])
    with _outdated("foreign key", table, key["name"]):
        db.query(_KEY, [key["relation"], columns, key["parent"], parent_columns])


def call_text(function: str, *arguments: str) -> str:
    """A statement for the DBA to paste."""
    quoted = ", ".join("'" + argument.replace("'", "''") + "'" for argument in arguments)
    return f"SELECT privlava.{function}({quoted});"


@contextmanager
def _outdated(kind: str, table: str, name: str) -> Iterator[None]:
    try:
        yield
    except DatabaseError as error:
        raise PrivlavaError(
            State.OBJECT_NOT_IN_PREREQUISITE_STATE,
            f"the setting of {kind} {identifier(name)} no longer fits table {table}",
            detail=error.message,
            hint=call_text(f"reset_{kind.replace(' ', '_')}", table, name),
        ) from None
