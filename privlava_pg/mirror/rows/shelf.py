"""Keeps settled columns for later stages: in memory while they are few, then in the database."""

import json
from dataclasses import dataclass

import numpy as np

from privlava_pg.database.interface import Database
from privlava_pg.mirror.rows.batch import objects
from privlava_pg.values import Values

_TABLE = "pg_temp.privlava_shelf"
_NARROW = (np.int8, np.int16, np.int32, np.int64)


@dataclass(frozen=True)
class Shelved:
    count: int
    dtype: np.dtype[np.generic] | None  # None for text
    place: bytes | int  # the encoded column itself, or its number in the table


class Shelf:
    """One table holds what overflows from all others, so as to take few locks."""

    def __init__(self, db: Database, memory: int):
        self._db = db
        self._room = memory
        self._spilled = 0

    def put(self, values: Values) -> Shelved:
        dtype = None
        if values.data.dtype == object:
            data = json.dumps(values.data.tolist()).encode()
        else:
            reach = max(-1 - int(values.data.min()), int(values.data.max()))
            dtype = np.dtype(next(kind for kind in _NARROW if reach <= np.iinfo(kind).max))
            data = values.data.astype(dtype).tobytes()
        encoded = np.packbits(values.null).tobytes() + data
        if len(encoded) > self._room:
            return Shelved(len(values.null), dtype, self._spill(encoded))
        self._room -= len(encoded)
        return Shelved(len(values.null), dtype, encoded)

    def get(self, item: Shelved) -> Values:
        if isinstance(item.place, bytes):
            encoded = item.place
        else:
            select = f"SELECT data FROM {_TABLE} WHERE id = $1::integer"
            ((encoded,),) = self._db.query(select, [str(item.place)])
        split = (item.count + 7) // 8
        null = np.unpackbits(np.frombuffer(encoded, np.uint8, split), count=item.count).astype(bool)
        if item.dtype is None:
            return Values(objects(json.loads(encoded[split:])), null)
        return Values(np.frombuffer(encoded, item.dtype, offset=split).astype(np.int64), null)

    def clear(self) -> None:
        if self._spilled:
            self._db.execute(f"DROP TABLE {_TABLE}")

    def _spill(self, encoded: bytes) -> int:
        if not self._spilled:
            self._db.execute(f"CREATE TABLE {_TABLE} (id integer PRIMARY KEY, data bytea)")
            self._db.execute(f"ALTER TABLE {_TABLE} ALTER data SET STORAGE EXTERNAL")
        self._spilled += 1
        insert = f"INSERT INTO {_TABLE} VALUES ($1::integer, $2)"
        self._db.execute(insert, [str(self._spilled), encoded])
        return self._spilled
