"""Histograms of one schema. The server bins and groups, and Python adds up the groups."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from privlava_pg.arrays import Codes, Floats, Ints
from privlava_pg.catalog.schema import Column, ForeignKey, Schema, Table
from privlava_pg.database.interface import Database
from privlava_pg.database.sql import identifier, identifiers
from privlava_pg.evaluate.binning import Bindings, Binning

BATCH_BYTES = 32 << 20  # larger tables are read in several passes
_FIRST_CODE = ord("0")  # a row's codes travel as ASCII, one character each
_NUMBERS = frozenset({"int2", "int4", "int8", "numeric", "float4", "float8"})
_MOMENTS = frozenset({"date", "timestamp", "timestamptz"})


@dataclass(frozen=True)
class Side:
    """The source, or a mirror of it."""

    db: Database
    schema: Schema
    mirror: str | None = None

    def relation(self, table: str) -> str:
        source = self.schema.tables[table]
        if self.mirror is None:
            return source.sql
        only = "ONLY " if source.sql.startswith("ONLY ") else ""
        return only + identifier(self.mirror, source.mirror_name)

    def rows(self, table: str) -> int:
        return int(self.db.query(f"SELECT count(*) FROM {self.relation(table)}")[0][0])

    def histograms(
        self,
        table: str,
        rows: int,
        binnings: Sequence[Binning],
        subsets: Sequence[tuple[int, ...]],
        parent: tuple[ForeignKey, Sequence[Binning]] | None = None,
    ) -> list[Floats]:
        """One histogram for each subset of the binnings, among which the parent's come last."""
        aliased = [("t", binning) for binning in binnings]
        source = f"{self.relation(table)} AS t"
        if parent:
            key, of_parent = parent
            aliased += [("p", binning) for binning in of_parent]
            source += f" JOIN {self.relation(key.parent)} AS p ON {self._match(key)}"
        bindings = Bindings()
        cells = f"""
            SELECT {_cell(aliased, bindings)} AS cells, count(*) AS size FROM {source}
            WHERE {_in_pass("hashtid(t.ctid)", bindings)} GROUP BY 1"""
        sizes = [len(binning.labels) for _, binning in aliased]
        totals = [np.zeros([sizes[index] for index in subset]) for subset in subsets]
        for codes, counts in self._passes(cells, bindings, rows, len(aliased)):
            for subset, total in zip(subsets, totals, strict=True):
                flat = np.ravel_multi_index(tuple(codes[index] for index in subset), total.shape)
                total += np.bincount(flat, counts, total.size).reshape(total.shape)
                self.db.poll()
        return list(totals)

    def siblings(self, key: ForeignKey, rows: int, binnings: Sequence[Binning]) -> list[Floats]:
        """For each column, a row's bin against that of a random other row of its group."""
        bindings = Bindings()
        cell = _cell([("t", binning) for binning in binnings], bindings)
        parts = ", ".join(child for child, _ in self._key_parts(key))
        groups = f"""
            SELECT string_agg({cell}, '') AS cells, count(*) AS size
            FROM {self.relation(key.table)} AS t
            WHERE num_nulls({parts}) = 0 AND {_in_pass(f"hashtext(ROW({parts})::text)", bindings)}
            GROUP BY {parts} HAVING count(*) > 1"""
        totals = [np.zeros((len(binning.labels),) * 2) for binning in binnings]
        for codes, sizes in self._passes(groups, bindings, rows, len(binnings)):
            for column, total in zip(codes, totals, strict=True):
                total += _pairs_within(column, sizes, len(total))
                self.db.poll()
        return list(totals)

    def fan_out(self, key: ForeignKey) -> dict[int, int]:
        """How many parents have each number of children."""
        statement = f"""
            SELECT children, count(*) AS parents
            FROM (SELECT count(t.ctid) AS children
                  FROM {self.relation(key.parent)} AS p
                  LEFT JOIN {self.relation(key.table)} AS t ON {self._match(key)}
                  GROUP BY p.tableoid, p.ctid) AS sizes
            GROUP BY children"""
        return dict(self.db.query(statement))

    def matches(self, key: ForeignKey, limit: int) -> tuple[int, int]:
        """The number of rows that have the key, up to `limit`, and of those with a parent."""
        present = " AND ".join(f"{child} IS NOT NULL" for child, _ in self._key_parts(key))
        statement = f"""
            SELECT count(*) AS children, count(p.ctid) AS matched
            FROM (SELECT {identifiers(key.columns)} FROM {self.relation(key.table)} AS t
                  WHERE {present} LIMIT {limit}) AS t
            LEFT JOIN {self.relation(key.parent)} AS p ON {self._match(key)}"""
        [(children, matched)] = self.db.query(statement)
        return children, matched

    def _passes(
        self, groups: str, bindings: Bindings, rows: int, width: int
    ) -> Iterator[tuple[Codes, Ints]]:
        """The codes by column, and the groups' sizes, for one slice of the rows at a time."""
        statement = f"""
            SELECT convert_to(string_agg(cells, ''), 'SQL_ASCII') AS cells,
                   string_agg(int8send(size), '') AS sizes
            FROM ({groups}) AS groups"""
        passes = math.ceil(max(rows, 1) * (width + 8) / BATCH_BYTES)
        for turn in range(passes):
            [(cells, sizes)] = self.db.query(statement, [*bindings, str(passes), str(turn)])
            if cells:
                codes = np.frombuffer(cells, np.uint8).reshape(-1, width) - _FIRST_CODE
                yield np.ascontiguousarray(codes.T), np.frombuffer(sizes, ">i8").astype(np.int64)

    def _match(self, key: ForeignKey) -> str:
        return " AND ".join(f"{child} = {parent}" for child, parent in self._key_parts(key))

    def _key_parts(self, key: ForeignKey) -> list[tuple[str, str]]:
        child, parent = self.schema.tables[key.table], self.schema.tables[key.parent]
        return [
            _equatable(child.column(ours), parent.column(theirs))
            for ours, theirs in zip(key.columns, key.parent_columns, strict=True)
        ]


def missing_columns(db: Database, table: Table, mirror: str) -> list[str]:
    """The table's columns that the mirror lacks, which is all of them if it lacks the table."""
    statement = "SELECT attname::text FROM pg_attribute WHERE attrelid = to_regclass($1)"
    present = {name for (name,) in db.query(statement, [identifier(mirror, table.mirror_name)])}
    return [column.name for column in table.columns if column.name not in present]


def _equatable(child: Column, parent: Column) -> tuple[str, str]:
    """Both sides of a key, as expressions that the operators of pg_catalog can compare."""
    ours, theirs = f"t.{identifier(child.name)}", f"p.{identifier(parent.name)}"
    bases = {child.type.base, parent.type.base}
    if any(bases <= family for family in (_NUMBERS, _MOMENTS, {"uuid"}, {"interval"})):
        return ours, theirs
    text = 'lower({}::text) COLLATE "C"' if "citext" in bases else '{}::text COLLATE "C"'
    return text.format(ours), text.format(theirs)


def _cell(aliased: Sequence[tuple[str, Binning]], bindings: Bindings) -> str:
    codes = (f"chr({_FIRST_CODE} + {binning.code(alias, bindings)})" for alias, binning in aliased)
    return f"array_to_string(ARRAY[{', '.join(codes)}], '') COLLATE \"C\""


def _in_pass(hashed: str, bindings: Bindings) -> str:
    """The number of passes and the current one follow the bindings, which must be complete."""
    passes, turn = (f"(SELECT ${len(bindings) + place}::integer)" for place in (1, 2))
    return f"CASE {passes} WHEN 1 THEN true ELSE abs({hashed} % {passes}) = {turn} END"


def _pairs_within(codes: Codes, sizes: Ints, bins: int) -> Floats:
    """Each row counts once, shared between the other rows of its group."""
    starts = np.concatenate([[0], np.cumsum(sizes)])
    share = np.repeat(1 / (sizes - 1), sizes)
    shape = len(sizes), bins
    members = sparse.csr_array((np.ones(len(codes)), codes, starts), shape)
    weighted = sparse.csr_array((share, codes, starts), shape, copy=True)
    members.sum_duplicates()
    weighted.sum_duplicates()
    pairs = (members.T @ weighted).toarray() - np.diag(np.bincount(codes, share, bins))
    return np.asarray(pairs.round(9).clip(min=0))
