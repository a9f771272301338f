"""A digest of all that a stored model assumes about each table.

It must stay the same across a dump and restore, and across a rename of the source schema.
"""

import hashlib
import json
import re

from privlava_pg.catalog.schema import Column, ColumnType, Schema, Table
from privlava_pg.database.interface import Database

_NAME = r'(?:"(?:[^"]|"")*"|[a-z_0-9]+)'
_TOKEN = re.compile(
    rf"""(?P<cast>::{_NAME}(?:[. ]{_NAME})*(?:\[\])*)|'(?:[^']|'')*'|"(?:[^"]|"")*"|\w+|[^\s()]"""
)


def fingerprints(db: Database, schema: Schema) -> dict[str, str]:
    """By table id. A public table that a private one refers to includes its rows."""
    ((own,),) = db.query("SELECT quote_ident($1) AS name", [schema.name])
    tables = schema.tables.values()
    modelled = {key.parent for t in tables if t.role == "private" for key in t.foreign_keys}
    digests = {}
    for table in tables:
        rows = _rows(db, table) if table.role == "public" and table.id in modelled else None
        text = json.dumps([_table(table, own), rows])
        digests[table.id] = hashlib.sha256(text.encode()).hexdigest()
    return digests


def _rows(db: Database, table: Table) -> str:
    total = "coalesce(sum(hashtextextended(ROW(t.*)::text, 0)), 0)"
    return str(db.query(f"SELECT {total}::text AS digest FROM {table.sql} AS t")[0][0])


def _table(table: Table, own: str) -> object:
    checks = [_tokens(check.expression, own) for check in table.checks]
    uniques = [
        [[_tokens(e, own) for e in u.elements], _tokens(u.predicate, own), u.nulls_distinct]
        for u in table.uniques
    ]
    keys = [
        [k.name, k.columns, k.parent, k.parent_columns, k.match_full, k.owner, k.max_children]
        for k in table.foreign_keys
    ]
    rules = [sorted(map(json.dumps, group)) for group in (checks, uniques, keys)]
    return [table.role, [_column(column, own) for column in table.columns], rules]


def _column(column: Column, own: str) -> object:
    setting = column.setting
    return [
        [column.name, _type(column.type), column.not_null, column.identity],
        [setting.lower, setting.upper, setting.categories, setting.placeholder],
        _tokens(column.generated, own),
    ]


def _type(kind: ColumnType) -> object:
    parts = [_type(part) for part in (kind.element, *kind.fields) if part]
    return [kind.base, kind.length, kind.precision, kind.scale, kind.labels, parts]


def _tokens(expression: str | None, own: str) -> list[str]:
    """An expression less its casts and parentheses, which a restore may move, and its schema."""
    kept: list[str] = []
    for match in _TOKEN.finditer(expression or ""):
        if match[0] == "." and kept[-1:] == [own]:
            kept.pop()
        elif not match["cast"]:
            kept.append(match[0])
    return kept
