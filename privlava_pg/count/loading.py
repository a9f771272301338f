"""Brings codes from a query into NumPy, packed eight to a bigint."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from privlava_pg.arrays import Codes, Ints
from privlava_pg.database.interface import Database
from privlava_pg.encode.staged import Feature, Staged

_PACKED = 8
_FETCHED_BYTES = 1 << 23  # on its way, an answer is held about five times over


@dataclass(frozen=True, repr=False)
class Chunk:
    """Consecutive staged rows."""

    parent: Ints  # the owner's row, or -1 for a unit
    codes: dict[str, Codes]


def count_rows(db: Database, staged: Staged) -> int:
    return int(db.query(f"SELECT count(*) FROM {staged.relation}")[0][0])


def chunks(
    db: Database, staged: Staged, features: Sequence[Feature], count: int
) -> Iterator[Chunk]:
    """The table's `count` rows, in the order of their ids."""
    step = max(_FETCHED_BYTES // (2 * _PACKED + len(features)), 1)
    joins = dict.fromkeys(join for feature in features for join in feature.joins)
    source = " ".join([f"{staged.relation} s", *joins])
    codes = [feature.sql for feature in features]
    words = ["(s.id::bigint << 32) | (coalesce(s.parent, -1) + 1)"]
    words += [_packed(codes[at : at + _PACKED]) for at in range(0, len(codes), _PACKED)]
    if count > step:
        source, words = _indexed(db, staged, source, words, joined=bool(joins))
    for start in range(0, count, step):
        keys, *packed = _fetch(
            db, f"{source} WHERE s.id >= {start} AND s.id < {start + step}", words
        )
        ids, parents = keys.view(">i4").T
        order = slice(None) if (ids[1:] > ids[:-1]).all() else np.argsort(ids)
        columns = {
            feature.variable.name: packed[n // _PACKED][:, n % _PACKED][order]
            for n, feature in enumerate(features)
        }
        yield Chunk(parents[order].astype(np.int32) - 1, columns)


def load(db: Database, staged: Staged, features: Sequence[Feature], count: int) -> Chunk:
    """The whole table as one chunk."""
    codes = {feature.variable.name: np.empty(count, np.uint8) for feature in features}
    whole, start = Chunk(np.empty(count, np.int32), codes), 0
    for chunk in chunks(db, staged, features, count):
        span = slice(start, start + len(chunk.parent))
        whole.parent[span] = chunk.parent
        for name, column in chunk.codes.items():
            codes[name][span] = column
        start = span.stop
    return whole


def _packed(codes: Sequence[str]) -> str:
    """The first code goes in the highest byte, which is sent first. A shift cannot overflow."""
    return " | ".join(f"(({code})::bigint << {56 - 8 * n})" for n, code in enumerate(codes))


def _indexed(
    db: Database, staged: Staged, source: str, words: list[str], *, joined: bool
) -> tuple[str, list[str]]:
    """A source from which a range of ids costs neither a whole scan nor the joins again."""
    relation = staged.relation
    if joined:
        relation += "_coded"
        columns = ", ".join(f"{word} AS word{n}" for n, word in enumerate(words))
        db.execute(
            f"""CREATE TEMPORARY TABLE {relation} AS
                SELECT s.id, {columns} FROM {source} ORDER BY s.id;
            ANALYZE {relation} (id)"""
        )
        source, words = f"{relation} s", [f"s.word{n}" for n in range(len(words))]
    db.execute(f"CREATE INDEX ON {relation} USING brin (id)")
    return source, words


def _fetch(db: Database, source: str, words: Sequence[str]) -> list[Codes]:
    """The bytes of each word in each row. The aggregates of one query see the rows in one order."""
    parts = [f"string_agg(int8send({word}), '') AS part{n}" for n, word in enumerate(words)]
    (blobs,) = db.query(f"SELECT {', '.join(parts)} FROM {source}")
    return [np.frombuffer(blob, np.uint8).reshape(-1, _PACKED) for blob in blobs]
