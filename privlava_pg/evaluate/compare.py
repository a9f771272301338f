"""Compares each private table with its mirror: alone, with its parents and with its siblings."""

from collections.abc import Iterable, Iterator
from functools import cache
from itertools import combinations, pairwise, product

import numpy as np

from privlava_pg.arrays import Floats
from privlava_pg.catalog.schema import ForeignKey, Schema
from privlava_pg.database.interface import Database
from privlava_pg.errors import PrivlavaError, State
from privlava_pg.evaluate.binning import Binning, bin_columns
from privlava_pg.evaluate.counting import Side, missing_columns
from privlava_pg.evaluate.results import Axis, Comparison, Kind, TableEvaluation

MOST_PAIRS = 1000  # for one table or key; beyond that, an even selection
_EXACT_SIZES = 12  # larger groups are compared in ranges that grow by half


def compare(db: Database, schema: Schema, target: str) -> list[TableEvaluation]:
    _require_mirror(db, schema, target)
    comparer = _Comparer(db, schema, target)
    private = [table.id for table in schema.tables.values() if table.role == "private"]
    return [comparer.table(table) for table in private]


def _require_mirror(db: Database, schema: Schema, target: str) -> None:
    if not db.query("SELECT 1 FROM pg_namespace WHERE nspname = $1", [target]):
        raise PrivlavaError(
            State.INVALID_SCHEMA_NAME,
            f'schema "{target}" does not exist',
            hint="Make the mirror with privlava.synthesize, or name it with the target argument.",
        )
    for table in schema.tables.values():
        if table.role != "skipped" and (missing := missing_columns(db, table, target)):
            raise PrivlavaError(
                State.OBJECT_NOT_IN_PREREQUISITE_STATE,
                f'schema "{target}" does not mirror schema "{schema.name}" as it is now',
                detail=f'It has no column "{missing[0]}" in a table "{table.mirror_name}".',
                hint="Check the target argument. If the source has changed, make a new mirror.",
            )


class _Comparer:
    def __init__(self, db: Database, schema: Schema, target: str):
        self._schema = schema
        self._sides = Side(db, schema), Side(db, schema, target)
        self._rows = cache(lambda table: [side.rows(table) for side in self._sides])
        self._binnings = cache(
            lambda table: bin_columns(db, schema.tables[table], self._rows(table)[0])
        )

    def table(self, table: str) -> TableEvaluation:
        found = list(self._within(table))
        for key in self._schema.tables[table].foreign_keys:
            if self._schema.tables[key.parent].role != "skipped":
                found += [self._fan_out(key), *self._across(key), *self._siblings(key)]
        real, synthetic = self._rows(table)
        seen = tuple(each for each in found if each.real.any() or each.synthetic.any())
        return TableEvaluation(table, real, synthetic, seen)

    def _within(self, table: str) -> Iterator[Comparison]:
        binnings = self._binnings(table)
        if not binnings:
            return
        columns = range(len(binnings))
        subsets = [(index,) for index in columns] + _thinned(combinations(columns, 2))
        axes = _axes(table, binnings)
        counts = [side.histograms(table, n, binnings, subsets) for side, n in self._each(table)]
        for subset, real, synthetic in zip(subsets, *counts, strict=True):
            kind: Kind = "column" if len(subset) == 1 else "pair"
            yield Comparison(kind, table, tuple(axes[index] for index in subset), real, synthetic)

    def _across(self, key: ForeignKey) -> Iterator[Comparison]:
        ours, theirs = self._binnings(key.table), self._binnings(key.parent)
        axes = _axes(key.table, ours) + _axes(key.parent, theirs)
        subsets = _thinned(product(range(len(ours)), range(len(ours), len(axes))))
        if not subsets:
            return
        counts = [
            side.histograms(key.table, rows, ours, subsets, (key, theirs))
            for side, rows in self._each(key.table)
        ]
        for subset, real, synthetic in zip(subsets, *counts, strict=True):
            pair = tuple(axes[index] for index in subset)
            yield Comparison("parent-child", key.table, pair, real, synthetic, key.name, key.parent)

    def _siblings(self, key: ForeignKey) -> Iterator[Comparison]:
        binnings = [b for b in self._binnings(key.table) if b.column.name not in key.columns]
        if not binnings:
            return
        counts = [side.siblings(key, rows, binnings) for side, rows in self._each(key.table)]
        for axis, real, synthetic in zip(_axes(key.table, binnings), *counts, strict=True):
            yield Comparison(
                "sibling", key.table, (axis, axis), real, synthetic, key.name, key.parent
            )

    def _fan_out(self, key: ForeignKey) -> Comparison:
        sizes = [side.fan_out(key) for side in self._sides]
        largest = max((size for parents in sizes for size in parents), default=0)
        edges = [0]
        while edges[-1] <= largest:
            edges.append(edges[-1] + (1 if edges[-1] < _EXACT_SIZES else edges[-1] // 2))
        labels = tuple(str(a) if b == a + 1 else f"{a} to {b - 1}" for a, b in pairwise(edges))
        real, synthetic = (_histogram(parents, edges) for parents in sizes)
        axes = (Axis(key.table, None, labels),)
        return Comparison("fan-out", key.table, axes, real, synthetic, key.name, key.parent)

    def _each(self, table: str) -> Iterator[tuple[Side, int]]:
        return zip(self._sides, self._rows(table), strict=True)


def _axes(table: str, binnings: list[Binning]) -> list[Axis]:
    return [Axis(table, binning.column.name, binning.labels) for binning in binnings]


def _thinned(pairs: Iterable[tuple[int, ...]]) -> list[tuple[int, ...]]:
    every = list(pairs)
    wanted = min(len(every), MOST_PAIRS)
    return [every[index * len(every) // wanted] for index in range(wanted)]


def _histogram(parents: dict[int, int], edges: list[int]) -> Floats:
    return np.histogram(list(parents), edges, weights=list(parents.values()))[0].astype(float)
