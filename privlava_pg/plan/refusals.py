"""Roles and settings from which no valid mirror can follow."""

from privlava_pg.catalog.schema import ForeignKey, Schema, Table
from privlava_pg.errors import PrivlavaError, State
from privlava_pg.plan.shapes import is_required
from privlava_pg.plan.statements import marking, setting


def check_keys(schema: Schema) -> None:
    """Refuse a key that would leak a private value, or that the mirror could not satisfy."""
    for table in schema.tables.values():
        for key in table.foreign_keys:
            parent = schema.tables[key.parent]
            if table.role == "public" and parent.role != "public":
                raise _public_child(table, key, parent)
            if table.role == "private" and parent.role == "skipped" and is_required(table, key):
                raise _skipped_parent(table, key, parent)


def owner_cycle(schema: Schema, key: ForeignKey) -> PrivlavaError:
    return PrivlavaError(
        State.INVALID_FOREIGN_KEY,
        f'key "{key.name}" cannot be the owner key of table {key.table}',
        detail="The table's rows would own themselves, directly or through other owner keys.",
        hint=setting(schema.tables[key.table], key, "owner => false"),
    )


def two_owners(table: Table, first: ForeignKey, second: ForeignKey) -> PrivlavaError:
    return PrivlavaError(
        State.INVALID_FOREIGN_KEY,
        f'table {table.id} has two owner keys, "{first.name}" and "{second.name}"',
        hint=setting(table, second, "owner => false"),
    )


def _public_child(table: Table, key: ForeignKey, parent: Table) -> PrivlavaError:
    columns = ", ".join(key.parent_columns)
    if parent.role == "private":
        detail = f"Copying it would publish real values of {parent.id} ({columns})."
    else:
        detail = f'Its copy would break key "{key.name}", because {parent.id} is mirrored empty.'
    return PrivlavaError(
        State.INVALID_FOREIGN_KEY,
        f"table {table.id} is public but refers to {parent.role} table {parent.id}",
        detail=detail,
        hint=marking("private", [table])
        if parent.role == "private"
        else marking("private", [table, parent]),
    )


def _skipped_parent(table: Table, key: ForeignKey, parent: Table) -> PrivlavaError:
    return PrivlavaError(
        State.INVALID_FOREIGN_KEY,
        f"table {table.id} needs rows of skipped table {parent.id}",
        detail=f'Key "{key.name}" cannot be NULL, and a skipped table is mirrored empty.',
        hint=f"Run {marking('skipped', [table])} or {marking('private', [parent])}",
    )
