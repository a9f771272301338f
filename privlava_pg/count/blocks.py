"""Arrays that are kept in a temporary table, a block of bytes to a row."""

from dataclasses import dataclass
from itertools import count

import numpy as np
from numpy.typing import DTypeLike

from privlava_pg.arrays import Ints
from privlava_pg.database.interface import Database

RELATION = "pg_temp.privlava_blocks"


@dataclass(frozen=True, repr=False)
class Stored:
    """An array that never changes. Block b holds its items from b * `Blocks.size` on."""

    number: int
    dtype: np.dtype  # little-endian


class Blocks:
    """A heap row costs 28 bytes and a function call for each value read; a block costs neither."""

    def __init__(self, db: Database, size: int):
        self.db = db
        self.size = size
        self._numbers = count()
        # Without compression, a part of a block is read without the rest.
        db.execute(
            f"""CREATE TEMPORARY TABLE {RELATION}
                (number integer, block integer, data bytea, PRIMARY KEY (number, block));
            ALTER TABLE {RELATION} ALTER data SET STORAGE EXTERNAL"""
        )

    def writer(self, dtype: DTypeLike) -> "Writer":
        return Writer(self, Stored(next(self._numbers), np.dtype(dtype).newbyteorder("<")))

    def read(self, array: Stored, span: slice) -> Ints:
        items = np.empty(span.stop - span.start, array.dtype.type)
        width, at = array.dtype.itemsize, span.start
        while at < span.stop:
            block, offset = divmod(at, self.size)
            length = min(self.size - offset, span.stop - at)
            ((data,),) = self.db.query(
                f"""SELECT substr(data, {offset * width + 1}, {length * width}) AS data
                FROM {RELATION} WHERE number = {array.number} AND block = {block}"""
            )
            items[at - span.start :][:length] = np.frombuffer(data, array.dtype)
            at += length
        return items

    def take(self, array: Stored, places: Ints) -> Ints:
        """The items at these ascending places, however far apart they lie."""
        items = [np.zeros(0, array.dtype.type)]
        for near in np.split(places, np.flatnonzero(np.diff(places // self.size)) + 1):
            if len(near):
                items.append(
                    self.read(array, slice(int(near[0]), int(near[-1]) + 1))[near - near[0]]
                )
        return np.concatenate(items)


class Writer:
    """Makes an array from consecutive parts of any length."""

    def __init__(self, blocks: Blocks, array: Stored):
        self._blocks = blocks
        self._array = array
        self._pending = bytearray()
        self._written = 0

    def append(self, items: Ints) -> None:
        self._pending += items.astype(self._array.dtype, copy=False).tobytes()
        whole = self._blocks.size * self._array.dtype.itemsize
        while len(self._pending) >= whole:
            self._write(whole)

    def close(self) -> Stored:
        if self._pending:
            self._write(len(self._pending))
        return self._array

    def _write(self, length: int) -> None:
        self._blocks.db.execute(
            f"INSERT INTO {RELATION} VALUES ({self._array.number}, {self._written}, $1)",
            [bytes(self._pending[:length])],
        )
        del self._pending[:length]
        self._written += 1
