"""Counts from codes that are held in memory, a byte each."""

from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np

from privlava_pg.arrays import Codes, Ints
from privlava_pg.count.groups import arrangement
from privlava_pg.count.store import Family
from privlava_pg.graphical.groups import Order
from privlava_pg.graphical.histograms import histograms
from privlava_pg.graphical.marginals import POSITION, Scope
from privlava_pg.graphical.rows import Rows
from privlava_pg.noise.figures import ONE

_PART_ROWS = 1 << 17


class CachedStore:
    """`tables` lists owners first. Each table's rows are sorted by parent, with units last."""

    def __init__(self, tables: dict[str, Rows], poll: Callable[[], None]):
        self._tables = tables
        self._poll = poll

    def histograms(self, table: str, scopes: Sequence[Scope]) -> dict[Scope, Ints]:
        return histograms(self._tables[table], scopes, self._poll)

    def families(self, table: str) -> Iterator[Family]:
        rows = self._tables[table]
        assert rows.owner is not None
        owned = int((rows.parent >= 0).sum())
        cuts = np.union1d(rows.parent[:owned:_PART_ROWS], np.arange(0, len(rows.owner), _PART_ROWS))
        cuts = np.append(cuts, len(rows.owner))
        bounds = np.searchsorted(rows.parent[:owned], cuts)
        for index in range(len(cuts) - 1):
            self._poll()
            members = rows.part(slice(*bounds[index : index + 2]))
            members.owner = rows.owner.part(slice(*cuts[index : index + 2]))
            members.parent = members.parent - cuts[index]
            yield Family(members.owner, members)
        for start in range(owned, len(rows), _PART_ROWS):
            yield Family(rows.owner.part(slice(0)), rows.part(slice(start, start + _PART_ROWS)))

    def assign(
        self, table: str, names: Mapping[str, str], codes: Callable[[Family], Sequence[Codes]]
    ) -> None:
        rows = self._tables[table]
        assert rows.owner is not None
        parts = [codes(family) for family in self.families(table)]
        for index, (name, inherited) in enumerate(names.items()):
            rows.owner.codes[name] = np.concatenate(
                [np.zeros(0, np.uint8), *(p[index] for p in parts)]
            )
            rows.inherit(inherited, name)

    def arrange(self, table: str, order: Order) -> None:
        rows = self._tables[table]
        moved = np.empty(len(rows), np.int32)
        for span in rows.spans(_PART_ROWS):
            self._poll()
            moved[span] = span.start + arrangement(rows.part(span), order)
        self._permute(rows, moved)
        rows.codes[POSITION] = np.minimum(rows.position, order.positions - 1).astype(np.uint8)

    def _permute(self, rows: Rows, moved: Ints) -> None:
        """Put row moved[i] in place i, and keep the tables below sorted by parent."""
        for name, column in rows.codes.items():
            rows.codes[name] = column[moved]
        rows.weight = rows.weight[moved]
        place = np.full(len(rows) + 1, len(rows), np.int32)
        place[moved] = np.arange(len(rows))
        for child in self._tables.values():
            if child.owner is rows:
                self._poll()
                parent = place[child.parent]
                following = np.argsort(parent, kind="stable")
                child.parent = np.where(parent < len(rows), parent, -1)[following]
                child.position = child.position[following]
                self._permute(child, following)

    def truncate(self, limits: Mapping[str, int]) -> None:
        for name, rows in self._tables.items():
            if rows.owner is not None:
                rows.owner.weight[rows.parent[rows.position == limits[name]]] = 0
        for name, rows in self._tables.items():
            if rows.owner is not None:
                shared = np.append(rows.owner.weight, np.int32(ONE)) // limits[name]
                rows.weight = shared[rows.parent] * (rows.weight > 0)
