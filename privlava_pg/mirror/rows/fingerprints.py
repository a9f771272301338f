"""Uniqueness without an index, for keys that are equal only if they read the same."""

import numpy as np

from privlava_pg.arrays import Bools, Ints
from privlava_pg.catalog.schema import Unique
from privlava_pg.database.interface import Database
from privlava_pg.database.sql import identifier, identifiers
from privlava_pg.mirror.rows.batch import Batch
from privlava_pg.mirror.rows.layout import Field, Layout
from privlava_pg.mirror.rows.transfer import from_item

_ONE_SPELLING = {
    *("int2", "int4", "int8", "bool", "uuid", "bytea", "text", "varchar", "bpchar"),
    *("date", "time", "timestamp", "timestamptz"),
}
_RECORD = np.dtype([("position", ">i4"), ("print", ">i8")])


def has_fingerprints(layout: Layout, unique: Unique) -> bool:
    fields = [layout.fields[name] for name in unique.columns]
    return unique.plain and not unique.operators and all(map(_has_one_spelling, fields))


def _has_one_spelling(field: Field) -> bool:
    kind = field.column.type
    if kind.kind != "base":
        return kind.kind == "enum"
    fixed_point = kind.base == "numeric" and kind.precision is not None
    return field.deterministic and (kind.base in _ONE_SPELLING or fixed_point)


def fingerprints(db: Database, batch: Batch, rows: Ints, unique: Unique) -> tuple[Ints, Ints]:
    """Those of the rows that the constraint applies to, and a 64-bit hash of each one's key.

    Equal keys always collide. Two others that do so cost one needless redraw.
    """
    item, parameters = from_item(batch, rows, unique.columns + unique.predicate_columns)
    texts = [f"{identifier(name)}::text" for name in unique.columns]
    key = f"ROW({', '.join(texts)})::text"
    conditions = [unique.predicate or "true"]
    if unique.nulls_distinct:
        conditions.append(f"num_nulls({identifiers(unique.columns)}) = 0")
        key = texts[0] if len(texts) == 1 else key
    hashed = f'int8send(hashtextextended({key} COLLATE "C", 0))'
    ((answer,),) = db.query(
        f"SELECT string_agg(int4send({batch.layout.spare('row')}) || {hashed}, ''::bytea)"
        f" FROM {item} WHERE ({') AND ('.join(conditions)})",
        parameters,
    )
    records = np.frombuffer(answer or b"", _RECORD)
    records = records[np.argsort(records["position"].astype(np.int64), kind="stable")]
    return rows[records["position"]], records["print"].astype(np.int64)


class FingerprintSet:
    """A set at eight bytes a member: a few sorted runs, merged when they grow alike."""

    _LONGEST_RUN = 1 << 21  # a merge briefly needs its runs twice

    def __init__(self) -> None:
        self._runs: list[Ints] = []

    def add(self, prints: Ints) -> None:
        if not len(prints):
            return
        while self._runs and len(self._runs[-1]) <= min(2 * len(prints), self._LONGEST_RUN):
            prints = np.concatenate([self._runs.pop(), prints])
        self._runs.append(np.sort(prints))

    def repeats(self, prints: Ints) -> Bools:
        """Which of these are members, or repeat an earlier one of them."""
        order = np.argsort(prints)
        ordered = prints[order]
        fresh = np.ones(len(prints), bool)
        fresh[1:] = ordered[1:] != ordered[:-1]
        starts = np.flatnonzero(fresh)
        distinct, free = ordered[starts], np.ones(len(starts), bool)
        for run in self._runs:
            free &= run[np.searchsorted(run, distinct).clip(max=len(run) - 1)] != distinct
        repeated = np.ones(len(prints), bool)
        if len(prints):
            repeated[np.minimum.reduceat(order, starts)[free]] = False
        return repeated
