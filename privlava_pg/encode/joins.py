"""SQL that follows foreign keys between copies of tables."""

from collections.abc import Sequence
from typing import NamedTuple

from privlava_pg.catalog.schema import ColumnType, ForeignKey, Table
from privlava_pg.encode.snapshot import positions
from privlava_pg.plan.shapes import is_unique

_FAMILIES = {
    **dict.fromkeys(("int2", "int4", "int8", "numeric", "float4", "float8"), "number"),
    **dict.fromkeys(("date", "timestamp", "timestamptz"), "moment"),
    **dict.fromkeys(("text", "varchar", "bpchar"), "text"),
    **dict.fromkeys(("inet", "cidr"), "address"),
    **{name: name for name in ("bool", "uuid", "bytea", "time", "interval", "jsonb")},
}
"""Built-in types. Those of one family have an equality between them."""


def comparable(table: Table, alias: str, columns: Sequence[str]) -> list[str]:
    """A copy's columns, in a form that the built-in equality compares as a key would."""
    names = positions(table)
    return [_comparable(f"{alias}.{names[name]}", table.column(name).type) for name in columns]


def all_present(values: Sequence[str]) -> str:
    """The condition that no value is NULL. A composite value with NULL fields is not NULL."""
    return f"num_nulls({', '.join(values)}) = 0"


class Side(NamedTuple):
    """Some columns of an aliased copy."""

    table: Table
    alias: str
    columns: Sequence[str]


def all_equal(left: Side, right: Side) -> str:
    terms = []
    for near, far in zip(left.columns, right.columns, strict=True):
        same = _family(left.table.column(near).type) == _family(right.table.column(far).type)
        [a], [b] = comparable(*left[:2], [near]), comparable(*right[:2], [far])
        terms.append(f"{a} = {b}" if same else f"{a}::text = {b}::text")
    return " AND ".join(terms)


def join_parent(
    key: ForeignKey, child: Table, source: str, parent: Table, relation: str, alias: str
) -> str:
    """A LEFT JOIN from the row `source` to at most one row of `relation`, as `alias`."""
    if not is_unique(parent, key.parent_columns):
        # A declared key may lead to duplicates, of which the first stands for all.
        distinct = ", ".join(comparable(parent, "d", key.parent_columns))
        relation = f"(SELECT DISTINCT ON ({distinct}) * FROM {relation} d ORDER BY {distinct}, id)"
    equal = all_equal(Side(child, source, key.columns), Side(parent, alias, key.parent_columns))
    return f"LEFT JOIN {relation} {alias} ON {equal}"


def _comparable(value: str, kind: ColumnType) -> str:
    # An extension's operators are not on the pinned search_path.
    if kind.base == "citext":
        return f"lower({value}::text)"
    return value if kind.base in _FAMILIES else f"{value}::text"


def _family(kind: ColumnType) -> str:
    return _FAMILIES.get(kind.base, "text")
