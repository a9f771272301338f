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


def declaring(table: Table, key: ForeignKey, parent: Table) -> str:
    """The statement that declares a key which the catalog lacks."""
    ours, theirs = (", ".join(map(_text, names)) for names in (key.columns, key.parent_columns))
    arguments = f"{_regclass(table)}, ARRAY[{ours}], {_regclass(parent)}, ARRAY[{theirs}]"
    return f"SELECT privlava.declare_foreign_key({arguments});"


def planning(source: str, eps: float, delta: float) -> str:
    return f"SELECT * FROM privlava.plan({_text(source)}, eps => {eps:g}, delta => {delta:g});"


def _regclass(table: Table) -> str:
    # regclass input takes keywords unquoted, so only case and punctuation need quotes.
    parts = (table.schema, table.name)
    plain = re.compile(r"[a-z_][a-z0-9_]*")
    return _text(".".join(part if plain.fullmatch(part) else identifier(part) for part in parts))


def _text(text: str) -> str:
    return literal(text) if "\\" in text else "'" + text.replace("'", "''") + "'"
