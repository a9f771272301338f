"""Fills the empty tables of a mirror, parents first."""

from collections import Counter
from collections.abc import Callable, Collection, Mapping

import numpy as np

from privlava_pg.arrays import Ints
from privlava_pg.catalog.schema import Schema
from privlava_pg.database.interface import Database
from privlava_pg.database.sql import identifier
from privlava_pg.mirror.rows.layout import Translate, read_layout
from privlava_pg.mirror.rows.orphans import remove_orphans
from privlava_pg.mirror.rows.public import copy_public
from privlava_pg.mirror.rows.rules import table_rules
from privlava_pg.mirror.rows.shelf import Shelf
from privlava_pg.mirror.rows.table import TableWriter, Workshop
from privlava_pg.mirror.rows.written import WrittenRows
from privlava_pg.values import Drawer

_SHELF_SHARE = 16  # of the memory setting


class Filler:
    def __init__(
        self,
        db: Database,
        schema: Schema,
        target: str,
        translate: Translate,
        computed: Mapping[str, Mapping[str, str]],
        memory: int,
        rng: np.random.Generator,
    ):
        self._db = db
        self._translate = translate
        self._layouts = {
            name: read_layout(db, table, target, computed.get(name, {}), translate)
            for name, table in schema.tables.items()
        }
        self._shelf = Shelf(db, memory // _SHELF_SHARE)
        self.written = WrittenRows(db, self._layouts, self._shelf)
        self._shop = Workshop(db, self.written, memory, rng)
        self._waiting: dict[str, TableWriter] = {}  # the tables with late keys still to draw
        self._dropped: dict[str, Counter[str]] = {}
        self._thinned: list[str] = []  # tables that lost rows after others could refer to them
        self._orphans: Counter[tuple[str, str]] = Counter()
        self._referenced: dict[str, set[str]] = {name: set() for name in schema.tables}
        for table in schema.tables.values():
            for key in table.foreign_keys:
                self._referenced[key.parent].update(key.parent_columns)

    def copy_public(self) -> None:
        public = [layout for layout in self._layouts.values() if layout.table.role == "public"]
        for table, count in copy_public(self._db, public).items():
            self.written.add_public(table, count)

    def fill(
        self,
        table: str,
        ordinary: Drawer,
        keys: Drawer,
        late: Collection[str],
        owner: str | None,
        parent: Ints,
        advance: Callable[[int], None],
    ) -> None:
        """Draw a private table. `parent` is each row's owner's row, or -1."""
        layout = self._layouts[table]
        rules = table_rules(layout, self._translate)
        writer = TableWriter(self._shop, layout, rules, self._referenced[table], advance)
        self._dropped[table] = writer.dropped
        kept = np.append(self.written.kept(owner) if owner else np.zeros(0, bool), True)[parent]
        writer.dropped["losing their owner"] = len(kept) - int(kept.sum())
        writer.fill(ordinary, keys, late, kept)
        if writer.pending:
            self._waiting[table] = writer

    def fill_late(self, table: str, keys: Drawer) -> None:
        writer = self._waiting[table]
        before = writer.dropped.total()
        writer.fill_late(keys)
        if writer.dropped.total() > before:
            self._thinned.append(table)
        if not writer.pending:
            del self._waiting[table]

    def close(self) -> None:
        assert not self._waiting, "a late key was never drawn"
        self._shelf.clear()
        self._orphans += remove_orphans(self._db, self._layouts, self._thinned)

    def mend_keys(self) -> None:
        """Look for dangling values behind every key."""
        self._orphans += remove_orphans(self._db, self._layouts, self._layouts)

    def report(self) -> dict[str, int]:
        """Warn of the rows that were dropped, and count those that are in each table."""
        counts = {table: int(self.written.kept(table).sum()) for table in self._layouts}
        lost = {table: +dropped for table, dropped in self._dropped.items()}
        for (table, key), count in self._orphans.items():
            counts[table] -= count
            lost[table][f"constraint {identifier(key)}"] += count
        for table, reasons in lost.items():
            if reasons:
                self._db.warning(
                    f"dropped {reasons.total()} of {counts[table] + reasons.total()} synthetic"
                    f" rows of {table} to keep its constraints",
                    detail="; ".join(f"{count} for {why}" for why, count in reasons.items()) + ".",
                    hint="Valid values are easier to find where privlava.set_column declares"
                    " bounds or categories, and where reference tables are marked public.",
                )
        return counts
