"""SQL that follows foreign keys between copies of tables.

Values are compared in the parent column's type and collation, as PostgreSQL's own check does.
A looser comparison could match two parents, and a stricter one would make a unit of a row that
has an owner.
"""

from collections.abc import Sequence
from typing import NamedTuple

from privlava_pg.catalog.schema import Column, ColumnType, ForeignKey, Table
from privlava_pg.encode.snapshot import positions
from privlava_pg.plan.shapes import is_unique

_FLOATS = ("float4", "float8")
_FAMILIES = {
    **dict.fromkeys(("int2", "int4", "int8", "numeric", *_FLOATS), "number"),
    **dict.fromkeys(("date", "timestamp", "timestamptz"), "moment"),
    **dict.fromkeys(("inet", "cidr"), "address"),
    **{name: name for name in ("bool", "uuid", "bytea", "time", "timetz", "interval", "jsonb")},
}
"""Built-in types. Those of one family have an equality between them."""

_EQUAL_AS_TEXT = (
    "text",
    "varchar",
    "bpchar",
    "citext",
    "name",
    "bit",
    "varbit",
    "macaddr",
    "money",
)


class Side(NamedTuple):
    """Some columns of an aliased copy."""

    table: Table
    alias: str
    columns: Sequence[str]


def comparable(table: Table, alias: str, columns: Sequence[str]) -> list[str]:
    """A copy's columns, in a form that the built-in equality can compare."""
    side = Side(table, alias, columns)
    return as_parent(side, side)


def as_parent(child: Side, parent: Side) -> list[str]:
    """The child's columns, in the form in which they are compared with the parent's."""
    return [near for near, _ in _operands(child, parent)]


def all_present(values: Sequence[str]) -> str:
    """The condition that no value is NULL. A composite value with NULL fields is not NULL."""
    return f"num_nulls({', '.join(values)}) = 0"


def all_equal(child: Side, parent: Side) -> str:
    return " AND ".join(f"{near} = {far}" for near, far in _operands(child, parent))


def is_exact(key: ForeignKey, parent: Table) -> bool:
    """Whether our equality is sure to be the key's. An extension's type is compared as text."""
    kinds = (parent.column(name).type for name in key.parent_columns)
    return all(_family(kind) or kind.base in _EQUAL_AS_TEXT for kind in kinds)


def join_parent(
    key: ForeignKey, child: Table, source: str, parent: Table, relation: str, alias: str
) -> str:
    """A LEFT JOIN from the row `source` to at most one row of `relation`, as `alias`."""
    near = Side(child, source, key.columns)
    if not is_unique(parent, key.parent_columns):
        # A declared key may lead to duplicates, of which the first stands for all.
        values = ", ".join(far for _, far in _operands(near, Side(parent, "d", key.parent_columns)))
        relation = f"(SELECT DISTINCT ON ({values}) * FROM {relation} d ORDER BY {values}, id)"
    equal = all_equal(near, Side(parent, alias, key.parent_columns))
    return f"LEFT JOIN {relation} {alias} ON {equal}"


def _operands(child: Side, parent: Side) -> list[tuple[str, str]]:
    ours, theirs = positions(child.table), positions(parent.table)
    return [
        _pair(
            f"{child.alias}.{ours[near]}",
            child.table.column(near).type,
            f"{parent.alias}.{theirs[far]}",
            parent.table.column(far),
        )
        for near, far in zip(child.columns, parent.columns, strict=True)
    ]


def _pair(near: str, kind: ColumnType, far: str, parent: Column) -> tuple[str, str]:
    family, base = _family(parent.type), parent.type.base
    if family is not None and family == _family(kind):
        near = f"{near}::numeric" if kind.base in _FLOATS and base not in _FLOATS else near
    elif base == "citext":
        # An extension's operators are not on the pinned search_path.
        return f"lower({near}::text)", f"lower({far}::text)"
    elif base == "bpchar":
        near = f"{near}::text::bpchar"
    else:
        near, far = f"{near}::text", f"{far}::text"
    if parent.collation is None:
        return near, far
    return f"({near} COLLATE {parent.collation})", f"({far} COLLATE {parent.collation})"


def _family(kind: ColumnType) -> str | None:
    return _FAMILIES.get(kind.base) if kind.kind == "base" else kind.base
