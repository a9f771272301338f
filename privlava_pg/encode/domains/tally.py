"""A column's ticks with their weights, which one scan leaves for all later questions."""

from collections.abc import Sequence
from dataclasses import replace

from privlava_pg.columns import cells as grids
from privlava_pg.columns.axis import SPECIAL
from privlava_pg.columns.cells import Cell
from privlava_pg.database.interface import Database
from privlava_pg.encode.domains.purse import Purse, weigh
from privlava_pg.encode.domains.ticks import bigints
from privlava_pg.noise.figures import Noisy, NoisyCategories


class Tally:
    """Lives in a temporary table, until another tally takes the same `slot`."""

    def __init__(self, db: Database, relation: str, tick: str, purse: Purse, slot: int = 0):
        self._db, self.purse, self.tick = db, purse, tick
        self._table = f"pg_temp.privlava_tally_{slot}"
        # One table serves all columns, since each new one would hold a lock to the end.
        if db.query("SELECT to_regclass($1) IS NULL AS missing", [self._table])[0][0]:
            db.execute(f"CREATE TABLE {self._table} (tick bigint, weight bigint) ON COMMIT DROP")
        db.execute(f"TRUNCATE {self._table}")
        db.execute(
            f"INSERT INTO {self._table} SELECT {tick}, sum(s.weight) FROM {relation} s GROUP BY 1"
        )

    def measure(self, cells: Sequence[Cell], share: float, purpose: str) -> list[Cell]:
        """The cells with their noisy weights. Each tick counts in exactly one of them."""
        cuts, targets = grids.lookup(cells)
        bucket = f"width_bucket(s.tick, {bigints(cuts)})"
        weights = [0] * len(cells)
        found = weigh(self._db, self._table, bucket, len(targets))
        for target, weight in zip(targets, found, strict=True):
            weights[target] += weight
        noisy = self.purse.histogram(weights, share, purpose)
        return [
            replace(cell, weight=float(weight), sigma=noisy.sigma)
            for cell, weight in zip(cells, noisy.values, strict=True)
        ]

    def classify(
        self, cell: str, size: int, cells: Sequence[Cell], share: float, purpose: str
    ) -> Noisy:
        """A histogram by an expression of `s.tick`, over the ticks that are no atoms."""
        atoms = bigints([one.first for one in cells if one.atom])
        ordinary = f"CASE WHEN s.tick < {SPECIAL} AND s.tick <> ALL ({atoms}) THEN {cell} END"
        return self.purse.histogram(weigh(self._db, self._table, ordinary, size), share, purpose)

    def frequent(self, share: float) -> NoisyCategories:
        def above(floor: int) -> dict[str, int]:
            statement = f"SELECT tick::text, weight FROM {self._table} WHERE weight > {floor}"
            return dict(self._db.query(f"{statement} AND tick < {SPECIAL} ORDER BY 1"))

        return self.purse.frequent(above, share, "point masses")
