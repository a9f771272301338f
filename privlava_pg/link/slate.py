"""The values that a table's foreign keys give its rows."""

from collections.abc import Collection, Sequence

import numpy as np

from privlava_pg.arrays import Bools, Ints
from privlava_pg.catalog.schema import Table
from privlava_pg.link.ancestry import Ancestry
from privlava_pg.link.chooser import Chooser
from privlava_pg.values import Values


class Slate:
    """Some columns of some rows. The first key that gives a column a value, or NULL, decides."""

    def __init__(self, ancestry: Ancestry, table: Table, rows: Ints, columns: Collection[str]):
        self._ancestry = ancestry
        self._table = table
        self._rows = rows
        blank = np.zeros(len(rows), np.int64), np.ones(len(rows), bool)
        self.values = {name: Values(*blank) for name in columns}
        self.known = {name: np.zeros(len(rows), bool) for name in columns}

    def read_written(self, columns: Sequence[str]) -> None:
        """Take columns that were settled when the table was first written."""
        for name, values in zip(
            columns, self._ancestry.values(self._table.id, columns), strict=True
        ):
            self._fill(name, values.take(self._rows), np.ones(len(self._rows), bool))

    def apply(self, chooser: Chooser) -> None:
        targets = chooser.targets[self._rows]
        self._copy(chooser, targets)
        for name in chooser.layout.blanks:
            if name in self.known:
                self.known[name] = self.known[name] | (targets < 0)

    def finish(self, choosers: Sequence[Chooser]) -> dict[str, Values]:
        """The final values. A key without a parent is left with a NULL, whether allowed or not."""
        for name, known in self.known.items():
            self.known[name] = known | (not self._table.column(name).not_null)
        for chooser in choosers:
            if chooser.layout.blanks:
                self._borrow(chooser)
        for chooser in choosers:
            self._void(chooser)
        return self.values

    def _copy(self, chooser: Chooser, targets: Ints) -> None:
        key = chooser.layout.key
        if (targets >= 0).any():
            columns = self._ancestry.values(key.parent, key.parent_columns)
            for name, values in zip(key.columns, columns, strict=True):
                if name in self.known:
                    self._fill(name, values.take(np.maximum(targets, 0)), targets >= 0)

    def _fill(self, name: str, values: Values, where: Bools) -> None:
        old, new = self.values[name], where & ~self.known[name]
        if not new.any():
            return
        if old.null.all():
            data = values.data
        elif old.data.dtype == values.data.dtype:
            data = np.where(new, values.data, old.data)
        else:
            data = np.where(new, _texts(values), _texts(old))
        self.values[name] = Values(data, np.where(new, values.null, old.null))
        self.known[name] = self.known[name] | new

    def _borrow(self, chooser: Chooser) -> None:
        """A NULL key may still have a NOT NULL column, such as a tenant's. Any parent's will do."""
        if all(self.known[name].all() for name in chooser.layout.free):
            return
        usable = np.flatnonzero(chooser.usable)
        if len(usable):
            self._copy(chooser, usable[self._rows * 2_654_435_761 % len(usable)])

    def _void(self, chooser: Chooser) -> None:
        key = chooser.layout.key
        names = [name for name in key.columns if name in self.values]
        nulls = np.array([self.values[name].null for name in names], bool)
        voided = nulls.all(axis=0) if key.match_full else nulls.any(axis=0)
        broken = (chooser.targets[self._rows] < 0) & ~voided
        nullable = [name for name in names if not self._table.column(name).not_null]
        for name in names if key.match_full else nullable or names:
            self.values[name] = Values(self.values[name].data, self.values[name].null | broken)


def _texts(values: Values) -> np.ndarray:
    return values.data if values.data.dtype == object else values.data.astype(str).astype(object)
