"""Copies the public tables."""

from collections.abc import Sequence

from privlava_pg.database.interface import Database
from privlava_pg.database.sql import identifier
from privlava_pg.link import public_order
from privlava_pg.mirror.rows.layout import Layout


def copy_public(db: Database, layouts: Sequence[Layout]) -> dict[str, int]:
    """Copy them in one statement, so that their keys agree whatever is being written meanwhile."""
    if not layouts:
        return {}
    copies = ", ".join(
        f"copy_{n} AS ({_copy(layout)} RETURNING 1)" for n, layout in enumerate(layouts)
    )
    counts = ", ".join(f"({n}, (SELECT count(*) FROM copy_{n}))" for n in range(len(layouts)))
    rows = db.query(f"WITH {copies} SELECT * FROM (VALUES {counts}) AS counts ORDER BY 1")
    return {layouts[n].table.id: count for n, count in rows}


def _copy(layout: Layout) -> str:
    values = []
    for name in layout.stored:
        field = layout.fields[name]
        # No cast leads from a type of the source to the mirror's copy of it, except through text.
        same = field.type == field.column.type.sql
        values.append(identifier(name) if same else f"{identifier(name)}::text::{field.type}")
    order = f"ORDER BY {public_order(layout.table)}" if values else ""
    ordered = f"(SELECT * FROM {layout.table.sql} {order}) AS ordered"
    return f"{layout.insert} SELECT {', '.join(values)} FROM {ordered}"
