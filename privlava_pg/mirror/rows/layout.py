"""A mirror table's columns, as the statements that judge and write its rows need them."""

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass

from privlava_pg.catalog.schema import Column, Table
from privlava_pg.catalog.tokens import at, tokenize
from privlava_pg.database.interface import Database
from privlava_pg.database.sql import identifier, identifiers

Translate = Callable[[str], str]
"""Rewrites SQL that names the source's types and functions to name the mirror's copies."""

INTEGER_BITS = {"int2": 16, "int4": 32, "int8": 64}

_FIELDS = """
WITH RECURSIVE unwrapped (name, type, modifier, collation_id) AS (
    SELECT attname, atttypid, atttypmod, attcollation FROM pg_attribute
    WHERE attrelid = $1::regclass AND attnum > 0 AND NOT attisdropped
    UNION ALL
    SELECT name, typbasetype, typtypmod, collation_id
    FROM unwrapped JOIN pg_type t ON t.oid = type WHERE typtype = 'd'
)
SELECT name::text, format_type(type, modifier) AS type,
       c.oid::regcollation::text AS collation, collisdeterministic IS NOT FALSE AS deterministic
FROM unwrapped JOIN pg_type t ON t.oid = type LEFT JOIN pg_collation c ON c.oid = collation_id
WHERE typtype <> 'd'
"""
_PARTITIONED = "SELECT relkind = 'p' AS partitioned FROM pg_class WHERE oid = $1::regclass"


@dataclass(frozen=True)
class Field:
    """A column, under its domains: their conditions are rules like any other."""

    column: Column
    type: str
    collation: str | None
    deterministic: bool  # the collation tells apart any two strings that differ
    expression: str | None = None  # of a generated or computed column
    reads: tuple[str, ...] = ()

    @property
    def is_integer(self) -> bool:
        return self.column.type.kind == "base" and self.column.type.base in INTEGER_BITS

    @property
    def declaration(self) -> str:
        return self.type + self._collate

    def cast(self, value: str) -> str:
        return f"CAST({value} AS {self.type}){self._collate}"

    @property
    def _collate(self) -> str:
        return f" COLLATE {self.collation}" if self.collation else ""


@dataclass(frozen=True)
class Layout:
    table: Table
    relation: str
    partitioned: bool
    fields: dict[str, Field]  # each after those that it reads

    @property
    def drawn(self) -> list[str]:
        return [name for name, field in self.fields.items() if field.expression is None]

    @property
    def stored(self) -> list[str]:
        """The columns that an INSERT names."""
        return [column.name for column in self.table.columns if column.generated is None]

    @property
    def own_rows(self) -> str:
        """The table without those that inherit from it."""
        return self.relation if self.partitioned else f"ONLY {self.relation}"

    @property
    def insert(self) -> str:
        """An INSERT of the stored columns, up to its SELECT."""
        columns = f"({identifiers(self.stored)}) OVERRIDING SYSTEM VALUE" if self.stored else ""
        return f"INSERT INTO {self.relation} {columns}"

    def needed(self, names: Iterable[str]) -> list[str]:
        """These columns and all that they are derived from, each after those that it reads."""
        wanted = set(names)
        for name in reversed(self.fields):
            if name in wanted:
                wanted.update(self.fields[name].reads)
        return [name for name in self.fields if name in wanted]

    def inputs(self, names: Iterable[str]) -> tuple[str, ...]:
        """The drawn columns that decide these."""
        return tuple(name for name in self.needed(names) if self.fields[name].expression is None)

    def spare(self, name: str) -> str:
        """A quoted name that no column has."""
        while name in self.fields:
            name += "_"
        return identifier(name)


def read_layout(
    db: Database, table: Table, target: str, computed: Mapping[str, str], translate: Translate
) -> Layout:
    relation = identifier(target, table.mirror_name)
    types = {name: rest for name, *rest in db.query(_FIELDS, [relation])}
    fields = {}
    for column in table.columns:
        type_sql, collation, deterministic = types[column.name]
        expression = column.generated or computed.get(column.name)
        fields[column.name] = Field(
            column,
            type_sql,
            collation,
            deterministic,
            expression and translate(expression),
            _mentions(expression or "", types.keys() - {column.name}),
        )
    ((partitioned,),) = db.query(_PARTITIONED, [relation])
    return Layout(table, relation, partitioned, _inputs_first(fields))


def _mentions(expression: str, columns: Collection[str]) -> tuple[str, ...]:
    """The columns that an expression reads, and at worst some that are named like a keyword."""
    tokens = tokenize(expression)
    names = (
        token.name
        for n, token in enumerate(tokens)
        if at(tokens, n - 1).text not in ("::", ".") and at(tokens, n + 1).text not in ("(", ".")
    )
    return tuple(dict.fromkeys(name for name in names if name and name in columns))


def _inputs_first(fields: dict[str, Field]) -> dict[str, Field]:
    ordered = {name: field for name, field in fields.items() if field.expression is None}
    entered = set(ordered)

    def visit(name: str) -> None:
        if name not in entered:
            entered.add(name)
            for other in fields[name].reads:
                visit(other)
            ordered[name] = fields[name]

    for name in fields:
        visit(name)
    return ordered
