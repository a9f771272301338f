"""Statements for a DBA to paste."""

import re
from collections.abc import Iterable

from privlava_pg.catalog.schema import ForeignKey, Role, Table
from privlava_pg.database.sql import identifier, literal


def marking(role: Role, tables: Iterable[Table]) -> str:
    """The statement that gives tables a role."""
    return f"SELECT privlava.mark_{role}({', '.join(map(_regclass, tables))});"


def setting(table: Table, key: ForeignKey, argument: str) -> str:
    """The statement that tunes a key."""
    return f"SELECT privlava.set_foreign_key({_regclass(table)}, {_text(key.name)}, {argument});"


def _regclass(table: Table) -> str:
    # regclass input takes keywords unquoted, so only case and punctuation need quotes.
    parts = (table.schema, table.name)
    plain = re.compile(r"[a-z_][a-z0-9_]*")
    return _text(".".join(part if plain.fullmatch(part) else identifier(part) for part in parts))


def _text(text: str) -> str:
    return literal(text) if "\\" in text else "'" + text.replace("'", "''") + "'"
