"""Supplies the columns that number a table's rows: fresh keys and counters."""

from collections.abc import Collection

import numpy as np

from privlava_pg.arrays import Bools, Ints
from privlava_pg.catalog.schema import ForeignKey
from privlava_pg.link.ancestry import Ancestry
from privlava_pg.link.fresh import Series
from privlava_pg.link.grouping import combined, ranks
from privlava_pg.link.model import Counter
from privlava_pg.values import Values


class FreshColumn:
    def __init__(self, series: Series, nulls: Bools):
        self._series = series
        self._nulls = nulls
        self._unused = len(nulls)

    def draw(self, rows: Ints) -> Values:
        return Values(self._series.at(rows).data, self._nulls[rows])

    def redraw(self, rows: Ints) -> Values:
        self._unused += len(rows)
        return self._series.at(np.arange(self._unused - len(rows), self._unused))


class CounterColumn:
    """Counts from its start without gaps."""

    def __init__(
        self,
        counter: Counter,
        owner_keys: tuple[ForeignKey, ...],
        ancestry: Ancestry,
        order: Ints,
        limit: int,
    ):
        """`order` lists all the rows, and `limit` is the type's largest value."""
        self._counter = counter
        self._ancestry = ancestry
        self._limit = limit
        self._paths = [owner_keys[: counter.level]] if counter.level else []
        self._paths += [(key,) for key in counter.keys]
        scopes = self._scopes(order)
        self._ranks = np.empty(len(order), np.int32)
        self._ranks[order] = np.where(scopes >= 0, ranks(scopes), 0)

    def depends_on(self, keys: Collection[ForeignKey]) -> bool:
        return any(path[0] in keys for path in self._paths)

    def draw(self, rows: Ints) -> Values:
        start, step = self._counter.start, self._counter.step
        places = self._ranks[rows].astype(np.int64) % ((self._limit - start) // step + 1)
        return Values(start + step * places, np.zeros(len(rows), bool))

    def redraw(self, rows: Ints) -> Values:
        """Put the rows last among the rows that they now count with."""
        scopes = self._scopes(np.arange(len(self._ranks), dtype=np.int32)) + 1
        self._ranks[rows] = -1
        last = np.full(scopes.max() + 1, -1, np.int32)
        np.maximum.at(last, scopes, self._ranks)
        last[0] = -1
        self._ranks[rows] = last[scopes[rows]] + 1 + ranks(scopes[rows])
        return self.draw(rows)

    def _scopes(self, rows: Ints) -> Ints:
        return combined([self._ancestry.reach(path, rows) for path in self._paths], len(rows))
