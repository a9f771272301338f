"""Counts from codes that stay in the database, so that Python holds one part of a table at most."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from privlava_pg.arrays import Codes, Ints
from privlava_pg.count.blocks import Blocks, Stored
from privlava_pg.count.group_by import group_by
from privlava_pg.count.groups import arrangement
from privlava_pg.count.loading import Chunk
from privlava_pg.count.store import Family
from privlava_pg.database.interface import Database
from privlava_pg.graphical.groups import Order
from privlava_pg.graphical.histograms import bundles, histograms
from privlava_pg.graphical.marginals import POSITION, Scope, is_local, shape
from privlava_pg.graphical.rows import Rows
from privlava_pg.noise.figures import ONE

_GROUP_BY_CELLS = 1 << 15  # few enough to be hashed within the default work_mem
_MOST_GROUP_BYS = 6


@dataclass(repr=False)
class _Table:
    """Rows keep the places in which they were loaded: sorting a group changes only `position`."""

    owner: "_Table | None"
    count: int
    codes: dict[str, Stored]
    parent: Stored
    position: Stored = field(init=False)
    weight: Stored = field(init=False)
    parts: list[tuple[slice, slice]] = field(init=False)  # of the owners, and of their members


class PushdownStore:
    """A few marginals are counted by GROUP BY. All else streams through NumPy, by whole groups.

    A round of selection scores thousands of candidates, and a scan for each would take hours.
    A part has about `part_rows` rows, or more where one group is larger than that.
    """

    def __init__(self, db: Database, part_rows: int):
        self._db = db
        self._blocks = Blocks(db, part_rows)
        self._tables: dict[str, _Table] = {}

    def add(
        self, name: str, owner: str | None, variables: Iterable[str], chunks: Iterable[Chunk]
    ) -> None:
        """Take a table, after its owner. Its rows are sorted by parent, with units last."""
        count, parent = 0, self._blocks.writer(np.int32)
        writers = {variable: self._blocks.writer(np.uint8) for variable in variables}
        for chunk in chunks:
            count += len(chunk.parent)
            parent.append(chunk.parent)
            for variable, writer in writers.items():
                writer.append(chunk.codes[variable])
        codes = {variable: writer.close() for variable, writer in writers.items()}
        table = _Table(None if owner is None else self._tables[owner], count, codes, parent.close())
        table.parts = self._cut(table)
        self._weigh(table)
        self._tables[name] = table

    def histograms(self, table: str, scopes: Sequence[Scope]) -> dict[Scope, Ints]:
        stored = self._tables[table]
        bundled = bundles(scopes, _GROUP_BY_CELLS)
        if len(bundled) > _MOST_GROUP_BYS or not all(map(is_local, scopes)):
            return self._streamed(stored, scopes)
        totals: dict[Scope, Ints] = {}
        for bundle in bundled:
            totals.update(bundle.split(group_by(self._db, bundle, stored.codes, stored.weight)))
        return totals

    def families(self, table: str) -> Iterator[Family]:
        for family in self._families(self._tables[table]):
            yield Family(family.owner, _in_order(family.members)[0])

    def assign(
        self, table: str, names: Mapping[str, str], codes: Callable[[Family], Sequence[Codes]]
    ) -> None:
        stored = self._tables[table]
        assert stored.owner is not None
        writers = [(self._blocks.writer(np.uint8), self._blocks.writer(np.uint8)) for _ in names]
        for family in self.families(table):
            for (owners, members), column in zip(writers, codes(family), strict=True):
                owners.append(column)
                members.append(np.append(column, np.uint8(0))[family.members.parent])
        for (name, inherited), (owners, members) in zip(names.items(), writers, strict=True):
            stored.owner.codes[name], stored.codes[inherited] = owners.close(), members.close()

    def arrange(self, table: str, order: Order) -> None:
        stored = self._tables[table]
        positions, codes = self._blocks.writer(np.int32), self._blocks.writer(np.uint8)
        for family in self._families(stored, ()):
            rows, places = _in_order(family.members)
            if len(rows):
                position = np.empty_like(rows.position)
                position[places[arrangement(rows, order)]] = rows.position
                positions.append(position)
                codes.append(np.minimum(position, order.positions - 1))
        stored.position, stored.codes[POSITION] = positions.close(), codes.close()

    def truncate(self, limits: Mapping[str, int]) -> None:
        owned = [(table, limits[name]) for name, table in self._tables.items() if table.owner]
        for table, limit in owned:
            assert table.owner is not None
            weights = self._blocks.writer(np.int32)
            for family in self._families(table, (), ()):
                weights.append(family.owner.weight * (family.sizes <= limit))
            table.owner.weight = weights.close()
        for table, limit in owned:
            weights = self._blocks.writer(np.int32)
            for family in self._families(table, (), ()):
                shared = np.append(family.owner.weight, np.int32(ONE)) // limit
                weights.append(shared[family.members.parent] * (family.members.weight > 0))
            table.weight = weights.close()

    def _cut(self, table: _Table) -> list[tuple[slice, slice]]:
        """Parts that hold every owner once and every row once, and cut no group."""
        size, owners = self._blocks.size, table.owner.count if table.owner else 0
        firsts = self._blocks.take(table.parent, np.arange(0, table.count, size))
        cuts = np.union1d(firsts[firsts >= 0], [*range(0, owners, size), owners])
        bounds = np.zeros(len(cuts), np.int64)
        for span in _spans(0, table.count, size):
            parent = self._blocks.read(table.parent, span)
            bounds += np.searchsorted(parent[parent >= 0], cuts)
        groups = zip(pairwise(cuts.tolist()), pairwise(bounds.tolist()), strict=True)
        return [
            *((slice(*above), slice(*below)) for above, below in groups),
            *((slice(0, 0), units) for units in _spans(int(bounds[-1]), table.count, size)),
        ]

    def _weigh(self, table: _Table) -> None:
        position, weight = self._blocks.writer(np.int32), self._blocks.writer(np.int32)
        for owners, members in table.parts:
            parent = self._blocks.read(table.parent, members) - np.int32(owners.start)
            rows = Rows.grouped({}, parent, self._read(table.owner, owners, ()))
            position.append(rows.position)
            weight.append(rows.weight)
        table.position, table.weight = position.close(), weight.close()

    def _families(
        self,
        table: _Table,
        of_owners: Collection[str] | None = None,
        of_members: Collection[str] | None = None,
    ) -> Iterator[Family]:
        """The table's parts as they are stored, with these variables or else with all."""
        for owners, members in table.parts:
            self._db.poll()
            rows = self._read(table, members, of_members)
            rows.parent -= np.int32(owners.start)  # a part of units starts at owner 0
            rows.owner = self._read(table.owner, owners, of_owners)
            yield Family(rows.owner, rows)

    def _streamed(self, table: _Table, scopes: Sequence[Scope]) -> dict[Scope, Ints]:
        terms = {term for scope in scopes for term in scope}
        own = {term.variable for term in terms if term.whose == "row" or term.is_sibling}
        of_owners = {term.variable for term in terms if term.whose == "owner"}
        of_grandowners = {term.variable for term in terms if term.whose == "grandowner"}
        totals: dict[Scope, Ints] = {scope: np.zeros(shape(scope), np.int64) for scope in scopes}
        for family in self._families(table, of_owners, own):
            if not len(family.members):
                continue
            if of_grandowners and table.owner and table.owner.owner:
                self._attach(family.owner, table.owner.owner, of_grandowners)
            rows = _in_order(family.members)[0]
            for scope, counts in histograms(rows, scopes, self._db.poll).items():
                totals[scope] += counts
        return totals

    def _attach(self, rows: Rows, owner: _Table, variables: Collection[str]) -> None:
        """Give these rows their own owners, without the childless ones that lie between."""
        places = np.unique(rows.parent[rows.parent >= 0])
        rows.parent = np.where(rows.parent < 0, -1, np.searchsorted(places, rows.parent))
        rows.owner = _rows(owner, variables, lambda array: self._blocks.take(array, places))

    def _read(self, table: _Table | None, span: slice, variables: Collection[str] | None) -> Rows:
        if table is None:
            return Rows.grouped({}, np.zeros(0, np.int32), None)
        return _rows(table, variables, lambda array: self._blocks.read(array, span))


def _rows(table: _Table, variables: Collection[str] | None, read: Callable[[Stored], Ints]) -> Rows:
    names = table.codes if variables is None else variables
    codes = {name: read(table.codes[name]).astype(np.uint8, copy=False) for name in names}
    return Rows(codes, read(table.parent), read(table.position), read(table.weight))


def _in_order(rows: Rows) -> tuple[Rows, Ints]:
    """Whole groups, each in its order, and the place that each of their rows is stored in."""
    index = np.arange(len(rows))
    begins = (rows.parent < 0) | (np.diff(rows.parent, prepend=-1) != 0)
    target = np.maximum.accumulate(np.where(begins, index, 0)) + rows.position
    if np.array_equal(target, index):
        return rows, index
    places = np.empty_like(index)
    places[target] = index
    codes = {name: column[places] for name, column in rows.codes.items()}
    return Rows(codes, rows.parent, rows.position[places], rows.weight[places], rows.owner), places


def _spans(start: int, stop: int, size: int) -> list[slice]:
    return [slice(at, min(at + size, stop)) for at in range(start, stop, size)]
