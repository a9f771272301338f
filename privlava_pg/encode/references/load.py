"""Brings a few integer columns of a staged table into arrays."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from privlava_pg.arrays import Ints
from privlava_pg.catalog.schema import ForeignKey
from privlava_pg.database.interface import Database
from privlava_pg.encode.references.walk import Walker, alias, from_clause
from privlava_pg.encode.staged import Feature
from privlava_pg.link.grouping import follow
from privlava_pg.link.model import COUNTER, Axis
from privlava_pg.variables import Variable

_BATCH_BYTES = 48 << 20
_MOST_VARIABLES = 20  # of one table
_MOST_CODES = 64
_ORDERED_CODES = 8


class Candidate(NamedTuple):
    """A variable that a link may be related to, with each row's merged code."""

    axis: Axis
    codes: Ints


def load_integers(
    db: Database, source: str, count: int, expressions: Sequence[str], small: bool = False
) -> list[Ints]:
    """Each expression for each of the `count` rows `s` of a FROM clause, by id. NULL gives -1."""
    name, size = ("int2", 2) if small else ("int4", 4)
    packed = [
        f"string_agg({name}send(coalesce(({expression})::{name}, '-1')), ''::bytea) AS a{n}"
        for n, expression in enumerate(expressions)
    ]
    select = ", ".join(["string_agg(int4send(s.id), ''::bytea) AS ids", *packed])
    arrays: list[Any] = [np.empty(count, np.uint8 if small else np.int32) for _ in expressions]
    step = _BATCH_BYTES // (4 + size * len(expressions))
    for start in range(0, count, step):
        where = f" WHERE s.id >= {start} AND s.id < {start + step}" if count > step else ""
        [(ids, *columns)] = db.query(f"SELECT {select} FROM {source}{where}")
        for array, column in zip(arrays, columns, strict=True):
            array[np.frombuffer(ids, ">i4")] = np.frombuffer(column, f">i{size}")
    return arrays


def load_weights(db: Database, source: str, code: str, size: int) -> Ints:
    """The weight of the rows `s` with each code. Rows whose code is NULL are left out."""
    weights = np.zeros(size, np.int64)
    for cell, weight in db.query(
        f"SELECT {code} AS code, sum(s.weight) AS weight FROM {source} GROUP BY 1"
    ):
        if cell is not None:
            weights[cell] = weight
    return weights


class Loader:
    """Loads on demand, and keeps what it has loaded while one table's keys are measured."""

    def __init__(self, db: Database, walker: Walker, features: Mapping[str, Sequence[Feature]]):
        self.db = db
        self.walker = walker
        self.features = dict(features)
        self._counts: dict[str, int] = {}
        self._ids: dict[tuple[str, str], Ints] = {}
        self._codes: dict[tuple[str, str], Ints] = {}

    def count(self, table: str) -> int:
        if table not in self._counts:
            relation = self.walker.staged[table].relation
            self._counts[table] = self.db.query(f"SELECT count(*) AS n FROM {relation}")[0][0]
        return self._counts[table]

    def source(self, table: str, joins: Sequence[str] = ()) -> str:
        return from_clause(self.walker.staged[table].relation, joins)

    def integers(self, table: str, expression: str, joins: Sequence[str] = ()) -> Ints:
        if (table, expression) not in self._ids:
            source, count = self.source(table, joins), self.count(table)
            [self._ids[table, expression]] = load_integers(self.db, source, count, [expression])
        return self._ids[table, expression]

    def weights(self, table: str) -> Ints:
        return self.integers(table, "s.weight")

    def reach(self, table: str, path: Sequence[ForeignKey]) -> Ints:
        """The id of the row at the end of a path from each row, or -1."""
        return self.integers(table, f"{alias(path)}.id", self.walker.joins(path))

    def candidates(self, table: str) -> list[Candidate]:
        """The table's own variables."""
        usable = [f for f in self.features.get(table, ()) if _merged(f.variable) is not None]
        # Those of keys come last, but are few and say much about other keys.
        usable = sorted(usable, key=lambda f: not f.variable.name.startswith("key:"))
        usable = usable[:_MOST_VARIABLES]
        missing = [f for f in usable if (table, f.variable.name) not in self._codes]
        if missing:
            source = self.source(table, [join for f in missing for join in f.joins])
            sql = [feature.sql for feature in missing]
            arrays = load_integers(self.db, source, self.count(table), sql, small=True)
            names = [(table, feature.variable.name) for feature in missing]
            self._codes.update(zip(names, arrays, strict=True))
        axes = [Axis(f.variable.name, m) for f in usable if (m := _merged(f.variable)) is not None]
        return [Candidate(a, a.merged[self._codes[table, a.variable]]) for a in axes]

    def context(self, table: str) -> list[Candidate]:
        """The table's variables and its owner's."""
        found = self.candidates(table)
        owner = self.walker.plan.tables[table].owner
        for axis, codes in self.candidates(owner.parent) if owner else ():
            inherited = np.maximum(
                follow(codes.astype(np.int16), self.integers(table, "s.parent")), 0
            )
            found.append(
                Candidate(Axis(axis.variable, axis.merged, True), inherited.astype(np.uint8))
            )
        return found


def _merged(variable: Variable) -> np.ndarray | None:
    codes = np.arange(variable.size)
    if variable.name.startswith(COUNTER):
        return np.minimum(codes, 5).astype(np.uint8)
    if variable.ordered and variable.size > _ORDERED_CODES:
        return (codes * _ORDERED_CODES // variable.size).astype(np.uint8)
    return codes.astype(np.uint8) if 1 < variable.size <= _MOST_CODES else None
