"""The ways to divide a public table's rows into classes. Only public rows are read here."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from privlava_pg.arrays import Codes, Ints
from privlava_pg.catalog.schema import Column
from privlava_pg.encode.references.load import Loader, load_integers
from privlava_pg.link.grouping import follow
from privlava_pg.link.meetings import Path

_MOST_DIVISIONS = 32
_MOST_TABLES = 12
_DEEPEST = 3
_BINS = 16
_SAMPLE = 2000
_NUMBERS = ("int2", "int4", "int8", "numeric", "float4", "float8", "money")
_TIMES = ("date", "timestamp", "timestamptz", "time", "interval")


@dataclass(frozen=True)
class Division:
    name: str
    classes: Codes  # of each row of the parent
    ordered: bool = False

    @property
    def size(self) -> int:
        return int(self.classes.max(initial=0)) + 1

    def refines(self, other: "Division") -> bool:
        """Whether a row's class here gives away its class there."""
        return len(np.unique(self.classes.astype(np.int32) << 8 | other.classes)) == self.size


def find_divisions(loader: Loader, table: str, most_classes: int) -> list[Division]:
    """By the table's columns, and by its public ancestors and their columns, the nearest first."""
    found: list[Division] = []
    for name, ids, ordered in _attributes(loader, table):
        classes = _binned(ids, most_classes) if ordered else _frequent(ids, most_classes)
        if classes is None or not classes.any():
            continue
        division = Division(name, classes.astype(np.uint8), ordered)
        if not any(known.size == division.size and known.refines(division) for known in found):
            found.append(division)
        if len(found) == _MOST_DIVISIONS:
            break
    return found


def _attributes(loader: Loader, start: str) -> Iterator[tuple[str, Ints, bool]]:
    """Each attribute's name, an id of its value for each row, and whether ids are in order."""
    yield "row", np.arange(loader.count(start)), True
    paths: list[Path] = [()]
    for path in paths:
        table = loader.walker.staged[path[-1].parent if path else start].table
        rows = loader.reach(start, path)
        prefix = [key.name for key in path]
        if path:
            yield ".".join(prefix), rows, False
        keyed = {name for key in table.foreign_keys for name in key.columns}
        keyed |= {unique.columns[0] for unique in table.uniques if len(unique.columns) == 1}
        for column in table.columns:
            ordered = column.type.base in _NUMBERS + _TIMES
            ranks = None if column.name in keyed else _ranks(loader, table.id, column, ordered)
            if ranks is not None:
                yield ".".join([*prefix, column.name]), follow(ranks, rows), ordered
        onward = [(*path, key) for key in table.foreign_keys if len(path) < _DEEPEST]
        paths += onward[: _MOST_TABLES - len(paths)]


def _ranks(loader: Loader, table: str, column: Column, ordered: bool) -> Ints | None:
    """The rank of each row's value among the distinct ones, unless the column is free text."""
    staged, count = loader.walker.staged[table], loader.count(table)
    value = staged.columns[column.name] + ("" if ordered else '::text COLLATE "C"')
    if not ordered:
        sample = f"{staged.relation} s WHERE s.id % {count // _SAMPLE + 1} = 0"
        [(free,)] = loader.db.query(
            f"SELECT count(DISTINCT {value}) > 0.6 * count(*) AS free FROM {sample}"
        )
        if free:
            return None
    ranked = f"SELECT s.id, dense_rank() OVER (ORDER BY {value}) AS rank FROM {staged.relation} s"
    return load_integers(loader.db, f"({ranked}) s", count, ["s.rank"])[0]


def _binned(ids: Ints, most: int) -> Ints:
    """Each value on its own if they are few, and otherwise bins of equally many rows."""
    _, dense, counts = np.unique(ids, return_inverse=True, return_counts=True)
    if len(counts) <= min(most, 2 * _BINS):
        return dense
    bins = (2 * np.cumsum(counts) - counts) * min(most, _BINS) // (2 * len(ids))
    return np.unique(bins, return_inverse=True)[1][dense]


def _frequent(ids: Ints, most: int) -> Ints | None:
    """The most frequent values and a class for the rest, unless the rest are most of the rows."""
    _, dense, counts = np.unique(ids, return_inverse=True, return_counts=True)
    if len(counts) <= most:
        return dense
    order = np.argsort(-counts, kind="stable")
    if counts[order[: most - 1]].sum() < len(ids) / 2:
        return None
    return np.minimum(np.argsort(order), most - 1)[dense]
