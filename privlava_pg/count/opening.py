"""Chooses where the coded rows are kept.

The choice reads the exact number of rows. That releases nothing, since both stores give the
same integers and neither says or records that it was chosen.
"""

from collections.abc import Mapping, Sequence

from privlava_pg.count.cached import CachedStore
from privlava_pg.count.counter import Counter
from privlava_pg.count.loading import chunks, count_rows, load
from privlava_pg.count.pushdown import PushdownStore
from privlava_pg.count.store import Store
from privlava_pg.database.interface import Database
from privlava_pg.encode.staged import Feature, Staged
from privlava_pg.graphical.rows import Rows
from privlava_pg.memory import room_for_rows
from privlava_pg.options import Options
from privlava_pg.plan.model import Plan

_KEPT_BYTES = 20  # of a row, beside its codes: parent, position, weight, the learner's variables
_PASSING_BYTES = 48  # of a row of the largest table, while that is weighed or sorted
_PART_BYTES = 1 << 24
_PART_ROWS = 1 << 18


def open_counter(
    db: Database,
    plan: Plan,
    staged: Mapping[str, Staged],
    features: Mapping[str, Sequence[Feature]],
    options: Options,
) -> Counter:
    return Counter(open_store(db, plan, staged, features, options))


def open_store(
    db: Database,
    plan: Plan,
    staged: Mapping[str, Staged],
    features: Mapping[str, Sequence[Feature]],
    options: Options,
) -> Store:
    counts = {table: count_rows(db, staged[table]) for table in plan.tables}
    widths = {table: _KEPT_BYTES + len(features[table]) for table in plan.tables}
    owners = {
        table: each.owner.parent if each.owner else None for table, each in plan.tables.items()
    }
    needed = sum(counts[t] * widths[t] for t in counts) + _PASSING_BYTES * max(counts.values())

    if needed < room_for_rows(options):
        tables: dict[str, Rows] = {}
        for table, owner in owners.items():
            whole = load(db, staged[table], features[table], counts[table])
            above = None if owner is None else tables[owner]
            tables[table] = Rows.grouped(whole.codes, whole.parent, above)
        return CachedStore(tables, db.poll)

    store = PushdownStore(db, min(_PART_ROWS, _PART_BYTES // max(widths.values())))
    for table, owner in owners.items():
        variables = [feature.variable.name for feature in features[table]]
        store.add(
            table, owner, variables, chunks(db, staged[table], features[table], counts[table])
        )
    return store
