"""Counts the rows whose owner key is NULL or dangling. Each of them is a unit."""

from collections.abc import Mapping

import numpy as np

from privlava_pg.catalog.schema import Schema
from privlava_pg.database.interface import Database
from privlava_pg.encode.staged import Staged
from privlava_pg.noise.accountant import Accountant
from privlava_pg.noise.figures import ONE, Exact, Label
from privlava_pg.plan.model import Plan
from privlava_pg.plan.shapes import is_required

_SIGNIFICANCE = 4


def count_unowned(
    db: Database,
    schema: Schema,
    plan: Plan,
    staged: Mapping[str, Staged],
    accountant: Accountant,
    rho: float,
) -> dict[str, float]:
    """Noisy counts, with zero for those that could be noise alone.

    A unit is one such row in at most one table, so the counts make one histogram.
    """
    tables = [
        table
        for table, entry in plan.tables.items()
        if entry.owner
        and not (entry.owner.validated and is_required(schema.tables[table], entry.owner))
    ]
    if not tables:
        return {}
    counts = [
        db.query(f"SELECT count(*) FROM {staged[table].relation} s WHERE s.parent IS NULL")[0][0]
        for table in tables
    ]
    exact = Exact(np.array(counts, np.int64) * ONE, ONE)
    noisy = accountant.gaussian(exact, rho, Label("rows without an owner", ", ".join(tables)))
    kept = np.where(noisy.values > _SIGNIFICANCE * noisy.sigma, noisy.values, 0.0)
    return dict(zip(tables, kept.tolist(), strict=True))
