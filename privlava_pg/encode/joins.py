"""SQL that follows foreign keys between copies of tables."""

from collections.abc import Sequence

from privlava_pg.catalog.schema import ColumnType, ForeignKey, Table
from privlava_pg.encode.snapshot import positions
from privlava_pg.plan.shapes import is_unique

_BUILT_IN = frozenset(
    [
        "bool",
        "int2",
        "int4",
        "int8",
        "oid",
        "numeric",
        "float4",
        "float8",
        "money",
        "text",
        "varchar",
        "bpchar",
        "name",
        "uuid",
        "bytea",
        "date",
        "time",
        "timetz",
        "timestamp",
        "timestamptz",
        "interval",
        "inet",
        "cidr",
        "macaddr",
        "macaddr8",
        "bit",
        "varbit",
        "jsonb",
    ]
)


def comparable(table: Table, alias: str, columns: Sequence[str]) -> list[str]:
    """A copy's columns, in a form that the built-in equality compares as a key would."""
    names = positions(table)
    return [_comparable(f"{alias}.{names[name]}", table.column(name).type) for name in columns]


def all_equal(left: Sequence[str], right: Sequence[str]) -> str:
    return " AND ".join(f"{a} = {b}" for a, b in zip(left, right, strict=True))


def all_present(values: Sequence[str]) -> str:
    """The condition that no value is NULL. A composite value with NULL fields is not NULL."""
    return f"num_nulls({', '.join(values)}) = 0"


def join_parent(
    key: ForeignKey, child: Table, source: str, parent: Table, relation: str, alias: str
) -> str:
    """A LEFT JOIN from the row `source` to at most one row of `relation`, as `alias`."""
    if not is_unique(parent, key.parent_columns):
        # A declared key may lead to duplicates, of which the first stands for all.
        distinct = ", ".join(comparable(parent, "d", key.parent_columns))
        relation = f"(SELECT DISTINCT ON ({distinct}) * FROM {relation} d ORDER BY {distinct}, id)"
    near = comparable(child, source, key.columns)
    far = comparable(parent, alias, key.parent_columns)
    for n, (own, theirs) in enumerate(zip(key.columns, key.parent_columns, strict=True)):
        if _family(child.column(own).type) != _family(parent.column(theirs).type):
            near[n], far[n] = f"{near[n]}::text", f"{far[n]}::text"
    return f"LEFT JOIN {relation} {alias} ON {all_equal(near, far)}"


def _comparable(value: str, kind: ColumnType) -> str:
    # An extension's operators are not on the pinned search_path.
    if kind.base == "citext":
        return f"lower({value}::text)"
    return value if kind.kind != "base" or kind.base in _BUILT_IN else f"{value}::text"


def _family(kind: ColumnType) -> str:
    """Types of one family have an equality between them."""
    if kind.base in ("int2", "int4", "int8", "numeric", "float4", "float8"):
        return "number"
    if kind.base in ("date", "timestamp", "timestamptz"):
        return "moment"
    return {"varchar": "text", "bpchar": "text", "cidr": "inet"}.get(kind.base, kind.base)
