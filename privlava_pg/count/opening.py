"""Chooses where the coded rows are kept."""

from collections.abc import Mapping, Sequence

from privlava_pg.count.cached import CachedStore
from privlava_pg.count.counter import Counter
from privlava_pg.count.loading import load
from privlava_pg.database.interface import Database
from privlava_pg.encode.staged import Feature, Staged
from privlava_pg.graphical.rows import Rows
from privlava_pg.options import Options
from privlava_pg.plan.model import Plan


def open_counter(
    db: Database,
    plan: Plan,
    staged: Mapping[str, Staged],
    features: Mapping[str, Sequence[Feature]],
    options: Options,
) -> Counter:
    tables: dict[str, Rows] = {}
    for table, entry in plan.tables.items():
        parent, codes = load(db, staged[table], features[table])
        tables[table] = Rows.grouped(
            codes, parent, tables[entry.owner.parent] if entry.owner else None
        )
    return Counter(CachedStore(tables, db.poll))
