"""Follows a dropped row to the rows that were already written and refer to it."""

from collections import Counter
from collections.abc import Iterable

from privlava_pg.catalog.schema import ForeignKey
from privlava_pg.database.interface import Database
from privlava_pg.database.sql import identifier
from privlava_pg.mirror.rows.layout import Field, Layout


def remove_orphans(
    db: Database, layouts: dict[str, Layout], parents: Iterable[str]
) -> Counter[tuple[str, str]]:
    """Mend every key that leads to these tables, and count the rows lost by table and key."""
    keys = [
        key
        for layout in layouts.values()
        if layout.table.role == "private"
        for key in layout.table.foreign_keys
    ]
    lost: Counter[tuple[str, str]] = Counter()
    waiting = dict.fromkeys(parents)
    while waiting:
        parent, _ = waiting.popitem()
        for key in (key for key in keys if key.parent == parent):
            child = layouts[key.table]
            where = _dangles(key, layouts[parent])
            spare = _spare_column(child, key, keys)
            if spare is not None:
                blank = f"SET {identifier(spare)} = NULL"
                db.execute(f"UPDATE {child.own_rows} AS child {blank} WHERE {where}")
            elif count := db.execute(f"DELETE FROM {child.own_rows} AS child WHERE {where}"):
                lost[key.table, key.name] += count
                waiting[key.table] = None
    return lost


def _dangles(key: ForeignKey, parent: Layout) -> str:
    own = [f"child.{identifier(name)}" for name in key.columns]
    equal = " AND ".join(
        _equals(value, parent.fields[name])
        for value, name in zip(own, key.parent_columns, strict=True)
    )
    missing = f"NOT EXISTS (SELECT FROM {parent.own_rows} AS parent WHERE {equal})"
    return f"num_nulls({', '.join(own)}) = 0 AND {missing}"


def _equals(value: str, field: Field) -> str:
    column = f"parent.{identifier(field.column.name)}"
    if "." in field.type:
        # Its equality operator is not on the pinned search_path. Drawn keys are spelt alike.
        return f'{column}::text COLLATE "C" = {value}::text'
    return f"{column} = {value}" + (f" COLLATE {field.collation}" if field.collation else "")


def _spare_column(child: Layout, key: ForeignKey, keys: list[ForeignKey]) -> str | None:
    """A column of the key whose NULL no other rule can object to. It saves the row."""
    table = child.table
    ruled = {name for check in table.checks for name in check.columns}
    ruled.update(name for field in child.fields.values() for name in field.reads)
    for unique in table.uniques:
        if not (unique.plain and unique.nulls_distinct):
            ruled.update(unique.columns)
        ruled.update(unique.predicate_columns)
    for other in keys:
        if other.parent == table.id:
            ruled.update(other.parent_columns)
        if other.table == table.id and other.match_full and len(other.columns) > 1:
            ruled.update(other.columns)
    for name in reversed(key.columns):
        field = child.fields[name]
        if not (name in ruled or field.column.not_null or field.expression):
            return name
    return None
