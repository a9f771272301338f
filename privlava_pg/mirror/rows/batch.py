"""Consecutive rows of one table, held in memory while they are judged and mended."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from privlava_pg.arrays import Bools, Ints
from privlava_pg.mirror.rows.layout import Layout
from privlava_pg.values import Values

Columns = dict[str, Values]


@dataclass
class Batch:
    """Its methods number rows from 0. It owns its arrays, which hold int64 or `str`."""

    layout: Layout
    start: int  # the table's number for the first row
    kept: Bools
    columns: Columns

    def __len__(self) -> int:
        return len(self.kept)

    def add(self, drawn: Mapping[str, Values]) -> None:
        """Take whole columns."""
        for name, values in drawn.items():
            if self.layout.fields[name].expression is None:
                self.columns[name] = self._own(name, values)

    def assign(self, rows: Ints, changes: Mapping[str, Values]) -> None:
        for name, values in changes.items():
            old, new = self.columns[name], self._own(name, values)
            if old.data.dtype != new.data.dtype:
                old, new = as_text(old), as_text(new)
                self.columns[name] = old
            old.data[rows] = new.data
            old.null[rows] = new.null

    def take(self, rows: Ints, names: Iterable[str]) -> Columns:
        return {name: self.columns[name].take(rows) for name in names}

    def copy(self, rows: Ints) -> "Batch":
        """These rows on their own, to try changes on."""
        return Batch(self.layout, 0, self.kept[rows], self.take(rows, self.columns))

    def _own(self, name: str, values: Values) -> Values:
        null = np.array(values.null, bool)
        if values.data.dtype.kind in "biu":
            return Values(values.data.astype(np.int64), null)
        text = values.data.astype(object)
        text[null] = "0"
        if self.layout.fields[name].is_integer:
            try:
                return Values(text.astype(np.int64), null)
            except (ValueError, OverflowError):
                pass  # PostgreSQL will say which rows hold no integer
        return Values(text, null)


def nulls(count: int) -> Values:
    return Values(np.zeros(count, np.int64), np.ones(count, bool))


def constant(text: str, count: int) -> Values:
    return Values(np.full(count, text, object), np.zeros(count, bool))


def objects(items: list[str]) -> NDArray[Any]:
    return np.fromiter(items, object, len(items))


def as_text(values: Values) -> Values:
    if values.data.dtype == object:
        return values
    return Values(objects(list(map(str, values.data.tolist()))), values.null)


def codes_of(values: Values) -> Ints:
    """A small number for each distinct value, in order of appearance, and 0 for NULL."""
    seen: dict[object, int] = {}
    codes = [seen.setdefault(item, len(seen) + 1) for item in values.data.tolist()]
    return np.where(values.null, 0, np.array(codes, np.int64))
