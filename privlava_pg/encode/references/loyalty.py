"""How often the rows of a group refer to the same parent."""

import numpy as np

from privlava_pg.catalog.schema import ForeignKey
from privlava_pg.encode.joins import comparable
from privlava_pg.encode.references.load import Loader
from privlava_pg.encode.references.tables import significance
from privlava_pg.noise.allowance import Allowance
from privlava_pg.noise.figures import ONE, Exact, Label


def measure_loyalty(loader: Loader, key: ForeignKey, allowance: Allowance) -> float:
    """Of a group's links after its first, the share that repeat a key value of the group.

    The two counts split part of each group's weight between them, so sensitivity is ONE.
    """
    values = ", ".join(comparable(loader.walker.staged[key.table].table, "s", key.columns))
    [counts] = loader.db.query(
        f"""SELECT coalesce(sum(weight * (links - parents)), 0)::bigint AS repeats,
                   coalesce(sum(weight * (parents - 1)), 0)::bigint AS others
        FROM (SELECT min(s.weight) AS weight, count(*) AS links,
                     count(DISTINCT ({values})) AS parents
              FROM {loader.source(key.table)}
              WHERE s.parent IS NOT NULL AND {loader.walker.present(key)}
              GROUP BY s.parent) AS groups"""
    )
    label = Label("repeated parents", key.table, key.columns)
    noisy = allowance.accountant.gaussian(
        Exact(np.array(counts, np.int64), ONE), allowance.rho, label
    )
    repeats, others = np.where(noisy.values > significance(2) * noisy.sigma, noisy.values, 0.0)
    return float(repeats / (repeats + others)) if repeats else 0.0
