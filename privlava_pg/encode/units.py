"""Buys the number of rows in each root."""

import numpy as np

from privlava_pg.database.interface import Database
from privlava_pg.encode.snapshot import Snapshot
from privlava_pg.noise.accountant import Accountant
from privlava_pg.noise.figures import ONE, Exact, Label, Noisy


def count_units(
    db: Database, snapshot: Snapshot, accountant: Accountant, rho: float
) -> dict[str, Noisy]:
    """The noisy size of each root, all with the same noise.

    A unit has a row in at most one root, whichever owners are chosen, so all the counts
    together have the sensitivity of one.
    """
    if not snapshot.roots:
        return {}
    counts = [
        db.query(f"SELECT count(*) AS units FROM {snapshot.relations[root]}")[0][0]
        for root in snapshot.roots
    ]
    exact = Exact(np.array(counts, np.int64) * ONE, ONE)
    noisy = accountant.gaussian(exact, rho, Label("row count", ", ".join(snapshot.roots)))
    return {
        root: Noisy(np.asarray(value), noisy.sigma)
        for root, value in zip(snapshot.roots, noisy.values, strict=True)
    }
