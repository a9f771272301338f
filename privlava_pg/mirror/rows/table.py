"""Fills one private table."""

from collections import Counter
from collections.abc import Callable, Collection, Iterator
from contextlib import nullcontext
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from privlava_pg.arrays import Bools
from privlava_pg.database.interface import Database
from privlava_pg.database.sql import identifiers
from privlava_pg.mirror.rows.batch import Batch, nulls
from privlava_pg.mirror.rows.claims import Claims
from privlava_pg.mirror.rows.judge import Judge
from privlava_pg.mirror.rows.layout import Layout
from privlava_pg.mirror.rows.remedies import Remedies
from privlava_pg.mirror.rows.rules import Rule
from privlava_pg.mirror.rows.savepoints import undone
from privlava_pg.mirror.rows.settle import Settler
from privlava_pg.mirror.rows.transfer import from_item
from privlava_pg.mirror.rows.written import WrittenRows
from privlava_pg.values import Drawer

_MOST_ROWS = 200_000
_FEWEST_ROWS = 1000
_BYTES_PER_VALUE = 1000  # generous: a string, its copies on the way, and room for everything else


@dataclass(frozen=True)
class Workshop:
    """What all tables share."""

    db: Database
    written: WrittenRows
    memory: int
    rng: np.random.Generator


class TableWriter:
    """Draws, settles and inserts a batch at a time.

    A table with late keys waits on the shelf, and takes one more pass for each drawer of them.
    """

    def __init__(
        self,
        shop: Workshop,
        layout: Layout,
        rules: list[Rule],
        referenced: set[str],
        advance: Callable[[int], None],
    ):
        self.dropped: Counter[str] = Counter()
        self.pending: set[str] = set()
        self._shop = shop
        self._layout = layout
        self._rules = rules
        self._referenced = referenced
        self._advance = advance  # hears of each batch's size once it is written
        self._bounds: list[int] = []
        self._ordinary: Drawer

    def fill(self, ordinary: Drawer, keys: Drawer, late: Collection[str], kept: Bools) -> None:
        """The first pass. `kept` leaves out the rows whose owner was dropped."""
        self._ordinary = ordinary
        self.pending = set(late) & set(self._layout.drawn)
        size = self._shop.memory // (_BYTES_PER_VALUE * max(1, len(self._layout.fields)))
        count = -(-len(kept) // min(max(size, _FEWEST_ROWS), _MOST_ROWS))
        self._bounds = [len(kept) * n // max(count, 1) for n in range(count + 1)]
        remedies = Remedies(ordinary, keys, frozenset(), self._shop.rng)
        self._pass(self._drawn(keys, kept), self._ready(), remedies)

    def fill_late(self, keys: Drawer) -> None:
        before = set(self._ready())
        self.pending -= set(keys.columns)
        frozen = frozenset(self._layout.inputs(self._referenced)).difference(keys.columns)
        remedies = Remedies(self._ordinary, keys, frozen, self._shop.rng)
        rules = [rule for rule in self._ready() if rule not in before]
        if any(remedies.own(rule.inputs + rule.guards) for rule in rules):
            rules = self._ready()  # mending may now break the rules that were met before
        self._pass(self._completed(keys), rules, remedies)

    def _ready(self) -> list[Rule]:
        return [rule for rule in self._rules if self.pending.isdisjoint(rule.inputs + rule.guards)]

    def _drawn(self, keys: Drawer, kept: Bools) -> Iterator[Batch]:
        for start, end in pairwise(self._bounds):
            batch = Batch(self._layout, start, kept[start:end].copy(), {})
            for drawer in (keys, self._ordinary):
                batch.add(drawer.draw(np.arange(start, end)))
                self._shop.db.poll()
            missing = [name for name in self._layout.drawn if name not in batch.columns]
            batch.add({name: nulls(len(batch)) for name in missing})
            yield batch

    def _completed(self, keys: Drawer) -> Iterator[Batch]:
        for start, end in pairwise(self._bounds):
            batch = self._shop.written.batch(self._layout.table.id, start, self._layout.drawn)
            batch.add(keys.draw(np.arange(start, end)))
            yield batch

    def _pass(self, batches: Iterator[Batch], rules: list[Rule], remedies: Remedies) -> None:
        db = self._shop.db
        claims = Claims(db, self._layout, [rule for rule in rules if rule.unique])
        judge = Judge(db, [rule for rule in rules if not rule.unique])
        settler = Settler(db, judge, claims, remedies)
        for batch in batches:
            # Rolling back frees the locks on the claims, so hundreds of small tables need few.
            with undone(db) if len(self._bounds) == 2 else nullcontext():
                if batch.start == 0:
                    claims.create()
                settler.settle(batch)
                if batch.start + len(batch) == self._bounds[-1]:
                    claims.drop()
            self._store(batch)
        self.dropped.update(settler.dropped)

    def _store(self, batch: Batch) -> None:
        shop, layout = self._shop, self._layout
        needed = self.pending or self._referenced
        shop.written.add(batch, layout.drawn if needed else [])
        if self.pending:
            return
        rows = np.flatnonzero(batch.kept)
        if len(rows):
            item, parameters = from_item(batch, rows, layout.stored)
            select = f"SELECT {identifiers(layout.stored)} FROM {item}"
            shop.db.execute(f"{layout.insert} {select}", parameters)
        self._advance(len(batch))
