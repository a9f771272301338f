"""Which foreign key gives which column its value. All of it follows from the DDL."""

from dataclasses import dataclass

from privlava_pg.catalog.schema import ForeignKey, Schema, Table
from privlava_pg.plan.model import Plan
from privlava_pg.plan.shapes import incoming, total_uniques


@dataclass(frozen=True)
class KeyLayout:
    key: ForeignKey
    late: bool
    free: tuple[str, ...]  # the columns that no earlier key has a say in
    shared: tuple[str, ...]  # the others, which may already have a value
    blanks: tuple[str, ...]  # those to leave NULL for no parent; if none, a parent is required


@dataclass(frozen=True)
class Limit:
    """At most `most` rows may have one parent together with the same parents by `scope`."""

    scope: tuple[ForeignKey, ...]
    most: int


def key_layouts(schema: Schema, plan: Plan, name: str) -> list[KeyLayout]:
    """A table's keys in the order in which they are linked."""
    table, entry = schema.tables[name], plan.tables[name]
    keys = [*filter(None, [entry.owner]), *entry.references]
    referenced = {column for key in incoming(schema, name) for column in key.parent_columns}
    taken: set[str] = set()
    layouts = []
    for n, key in enumerate(keys):
        late = key.name in entry.late
        columns = [c for c in dict.fromkeys(key.columns) if table.column(c).generated is None]
        if schema.tables[key.parent].role == "skipped":
            columns = [c for c in columns if not table.column(c).not_null]
        # Other tables are written from a referenced column before a late key could change it.
        # Only a key that has no other column takes one, and leaves it NULL until then.
        pinned = taken | referenced if late else taken
        if pinned.issuperset(columns):
            pinned = taken | {c for c in pinned if c in columns and table.column(c).not_null}
        shared = tuple(c for c in columns if c in pinned)
        free = tuple(c for c in columns if c not in shared)
        wanted_later = {column for other in keys[n + 1 :] for column in other.columns}
        blanks = _blanks(table, key, free, wanted_later)
        layouts.append(KeyLayout(key, late, free, shared, blanks))
        taken.update(free)
    return layouts


def limits(table: Table, layout: KeyLayout, earlier: list[ForeignKey]) -> list[Limit]:
    """The promise on a key, and the unique keys that it completes together with earlier keys."""
    key = layout.key
    found = [] if key.max_children is None else [Limit((), key.max_children)]
    for unique in total_uniques(table):
        rest = set(unique.columns) - set(key.columns)
        if not rest:
            found.append(Limit((), 1))
        elif set(key.columns) <= set(unique.columns):
            inside = [other for other in earlier if set(other.columns) <= set(unique.columns)]
            scope = tuple(other for other in inside if rest & set(other.columns))
            if rest <= {column for other in scope for column in other.columns}:
                found.append(Limit(scope, 1))
    return found


def _blanks(
    table: Table, key: ForeignKey, free: tuple[str, ...], wanted_later: set[str]
) -> tuple[str, ...]:
    nullable = tuple(column for column in free if not table.column(column).not_null)
    if key.match_full:
        return nullable if set(nullable) == set(key.columns) else ()
    return tuple(column for column in nullable if column not in wanted_later) or nullable
