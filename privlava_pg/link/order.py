"""How a public table's rows are numbered."""

from privlava_pg.catalog.schema import Table
from privlava_pg.database.sql import identifier, identifiers
from privlava_pg.plan.shapes import total_uniques


def public_order(table: Table) -> str:
    """An ORDER BY list, over unqualified columns, that ties only rows that are identical."""
    for unique in total_uniques(table):
        if all(table.column(name).not_null for name in unique.columns):
            return identifiers(unique.columns)
    texts = [f'{identifier(column.name)}::text COLLATE "C"' for column in table.columns]
    return ", ".join(texts) or "1::integer"
