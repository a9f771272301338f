"""Follows keys through the tables that are already written."""

from collections.abc import Callable, Sequence

import numpy as np

from privlava_pg.arrays import Bools, Ints
from privlava_pg.catalog.schema import ForeignKey, Schema
from privlava_pg.link.grouping import Partition, follow
from privlava_pg.link.identity import Dictionary, fits
from privlava_pg.values import Values, Written


class Ancestry:
    """A view of the mirror for as long as one table is being linked."""

    def __init__(self, schema: Schema, written: Written, poll: Callable[[], None]):
        self.schema = schema
        self.written = written
        self.poll = poll
        self.targets: dict[ForeignKey, Ints] = {}  # each row's parent, for the keys in hand
        self._values: dict[tuple[str, str], Values] = {}
        self._dictionaries: dict[tuple[str, str], Dictionary] = {}

    def values(self, table: str, columns: Sequence[str]) -> list[Values]:
        missing = [name for name in dict.fromkeys(columns) if (table, name) not in self._values]
        for name, values in (self.written.fetch(table, missing) if missing else {}).items():
            self._values[table, name] = values
        return [self._values[table, name] for name in columns]

    def dictionary(self, table: str, column: str) -> Dictionary:
        if (table, column) not in self._dictionaries:
            kind = self.schema.tables[table].column(column).type
            self._dictionaries[table, column] = Dictionary(self.values(table, [column])[0], kind)
        return self._dictionaries[table, column]

    def usable(self, key: ForeignKey) -> Bools:
        """Which of a key's parents a row can refer to."""
        child, parent = self.schema.tables[key.table], self.schema.tables[key.parent]
        if parent.role == "skipped":
            return np.zeros(0, bool)
        usable = self.written.kept(key.parent).copy()
        columns = self.values(key.parent, key.parent_columns)
        for own, theirs, values in zip(key.columns, key.parent_columns, columns, strict=True):
            usable &= fits(values, parent.column(theirs).type, child.column(own).type)
        return usable

    def reach(self, path: Sequence[ForeignKey], rows: Ints) -> Ints:
        """The rows at the end of a path from these rows, or -1 where it breaks off."""
        for key in path:
            if key not in self.targets:
                self.targets[key] = self._resolve(key)
            rows = follow(self.targets[key], rows)
        return rows

    def _resolve(self, key: ForeignKey) -> Ints:
        dictionaries = [self.dictionary(key.parent, name) for name in key.parent_columns]
        own = self.values(key.table, key.columns)
        keys = Partition([d.ids for d in dictionaries], self.written.kept(key.parent))
        found = [d.find(values) for d, values in zip(dictionaries, own, strict=True)]
        return follow(keys.members(), keys.find(found, len(found[0])))
