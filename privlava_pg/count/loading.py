"""Brings codes from a query into NumPy, packed seven to a bigint."""

from collections.abc import Sequence

import numpy as np

from privlava_pg.arrays import Codes, Ints
from privlava_pg.database.interface import Database
from privlava_pg.encode.staged import Feature, Staged

_PACKED = 7
_FETCHED_BYTES = 1 << 25


def coded_source(staged: Staged, features: Sequence[Feature]) -> str:
    """The FROM clause that the features' expressions need."""
    joins = dict.fromkeys(join for feature in features for join in feature.joins)
    return " ".join([f"{staged.relation} s", *joins])


def fetch(
    db: Database, source: str, integers: Sequence[str], codes: Sequence[str]
) -> tuple[list[Ints], list[Codes]]:
    """These expressions for each row of `source`, sorted by the first of `integers`."""
    words = [
        " + ".join(
            f"({code})::bigint * {256**place}"
            for place, code in enumerate(codes[at : at + _PACKED])
        )
        for at in range(0, len(codes), _PACKED)
    ]
    parts = [f"string_agg(int4send(({value})::integer), '')" for value in integers]
    parts += [f"string_agg(int8send({word}), '')" for word in words]
    selected = ", ".join(f"{part} AS part{index}" for index, part in enumerate(parts))
    # The aggregates of one query see the rows in one order.
    blobs = [blob or b"" for blob in db.query(f"SELECT {selected} FROM {source}")[0]]
    order = np.argsort(np.frombuffer(blobs[0], ">i4"), kind="stable")
    numbers = [
        np.frombuffer(blob, ">i4")[order].astype(np.int32) for blob in blobs[: len(integers)]
    ]
    packed = [np.frombuffer(blob, np.uint8).reshape(-1, 8) for blob in blobs[len(integers) :]]
    return numbers, [packed[i // _PACKED][order, 7 - i % _PACKED] for i in range(len(codes))]


def load(
    db: Database, staged: Staged, features: Sequence[Feature]
) -> tuple[Ints, dict[str, Codes]]:
    """Each staged row's owner, or -1, and its codes."""
    count = db.query(f"SELECT count(*) FROM {staged.relation}")[0][0]
    parent = np.empty(count, np.int32)
    codes = {feature.variable.name: np.empty(count, np.uint8) for feature in features}
    step = _FETCHED_BYTES // (16 + len(features))
    for start in range(0, count, step):
        (ids, parents), columns = fetch(
            db,
            f"{coded_source(staged, features)} WHERE s.id >= {start} AND s.id < {start + step}",
            ["s.id", "coalesce(s.parent, -1)"],
            [feature.sql for feature in features],
        )
        parent[ids] = parents
        for whole, column in zip(codes.values(), columns, strict=True):
            whole[ids] = column
    return parent, codes
