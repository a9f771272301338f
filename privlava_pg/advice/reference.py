"""Finds private tables that look like reference data."""

from collections.abc import Mapping

from privlava_pg.advice.names import has_label, is_about_people
from privlava_pg.catalog.schema import Schema, Table
from privlava_pg.plan.model import Plan
from privlava_pg.plan.shapes import incoming

_SHORT_LIST = 1000
_LONG_LIST = 10_000
_USES_OF_A_CODE = 20
_USES_OF_A_NAME = 5


def reference_tables(schema: Schema, plan: Plan, rows: Mapping[str, int]) -> dict[str, list[Table]]:
    """Each such table, with the private tables above it, which must be marked along with it."""
    found: dict[str, list[Table]] = {}
    for name in plan.tables:
        table = schema.tables[name]
        parents = [
            key.parent
            for key in table.foreign_keys
            if key.parent != name and schema.tables[key.parent].role != "public"
        ]
        if all(parent in found for parent in parents) and _looks_public(schema, table, rows):
            above = {other.id: other for parent in parents for other in found[parent]}
            found[name] = [*above.values(), table]
    return found


def _looks_public(schema: Schema, table: Table, rows: Mapping[str, int]) -> bool:
    size = rows[table.id]
    uses = [rows[key.table] for key in incoming(schema, table.id) if key.table != table.id]
    if not size or is_about_people(table):
        return False
    if not uses:
        linked = {name for key in table.foreign_keys for name in key.columns}
        if linked:
            return all(column.name in linked for column in table.columns)
        return has_label(table) and size <= _SHORT_LIST
    if has_label(table):
        return size <= _LONG_LIST or max(uses) >= _USES_OF_A_NAME * size
    return size <= _SHORT_LIST and max(uses) >= _USES_OF_A_CODE * size
