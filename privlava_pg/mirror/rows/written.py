"""The settled rows, for the drawers of the tables that refer to them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from privlava_pg.arrays import Bools
from privlava_pg.database.interface import Database
from privlava_pg.link import public_order
from privlava_pg.mirror.rows.batch import Batch, Columns, as_text, nulls
from privlava_pg.mirror.rows.layout import Layout
from privlava_pg.mirror.rows.shelf import Shelf, Shelved
from privlava_pg.mirror.rows.transfer import from_item, read_columns
from privlava_pg.values import Values


@dataclass(frozen=True)
class _Part:
    kept: Bools
    columns: dict[str, Shelved]


class WrittenRows:
    """Implements `Written`. A mirror table has no row numbers, so private rows come off a shelf.

    Only a table that some key refers to, or that has late keys, leaves its values there.
    """

    def __init__(self, db: Database, layouts: dict[str, Layout], shelf: Shelf):
        self._db = db
        self._layouts = layouts
        self._shelf = shelf
        self._parts: dict[str, dict[int, _Part]] = {table: {} for table in layouts}

    def add_public(self, table: str, count: int) -> None:
        self._parts[table][0] = _Part(np.ones(count, bool), {})

    def add(self, batch: Batch, names: Sequence[str]) -> None:
        """Record which rows are left, and keep these columns, in place of any earlier ones."""
        parts = self._parts[batch.layout.table.id]
        earlier = parts[batch.start].columns if batch.start in parts else {}
        columns = {name: self._shelf.put(batch.columns[name]) for name in names}
        parts[batch.start] = _Part(batch.kept, earlier | columns)

    def batch(self, table: str, start: int, names: Sequence[str]) -> Batch:
        """An earlier batch again, with NULL for the keys that are still to be drawn."""
        part = self._parts[table][start]
        columns = {
            name: self._shelf.get(part.columns[name])
            if name in part.columns
            else nulls(len(part.kept))
            for name in names
        }
        return Batch(self._layouts[table], start, part.kept.copy(), columns)

    def kept(self, table: str) -> Bools:
        parts = self._parts[table].values()
        return np.concatenate([np.zeros(0, bool), *(part.kept for part in parts)])

    def fetch(self, table: str, columns: Sequence[str]) -> dict[str, Values]:
        layout, names = self._layouts[table], list(dict.fromkeys(columns))
        if layout.table.role == "public" and names:
            order = public_order(layout.table)
            item = f"(SELECT * FROM {layout.own_rows} ORDER BY {order}) AS ordered"
            return read_columns(self._db, layout, names, item, ())
        count = len(self.kept(table))
        fetched = {
            name: Values(
                np.zeros(count, np.int64)
                if layout.fields[name].is_integer
                else np.full(count, "0", object),
                np.ones(count, bool),
            )
            for name in names
        }
        for start in self._parts[table]:
            batch = self.batch(table, start, layout.inputs(names))
            rows = np.flatnonzero(batch.kept) + start
            for name, values in self._values(batch, names).items():
                values = values if layout.fields[name].is_integer else as_text(values)
                fetched[name].data[rows] = values.data
                fetched[name].null[rows] = values.null
        return fetched

    def _values(self, batch: Batch, names: list[str]) -> Columns:
        rows = np.flatnonzero(batch.kept)
        derived = [name for name in names if name not in batch.columns]
        columns = batch.take(rows, [name for name in names if name in batch.columns])
        if derived:
            item, parameters = from_item(batch, rows, derived)
            columns |= read_columns(self._db, batch.layout, derived, item, parameters)
        return columns
