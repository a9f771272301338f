"""What a run tells the caller about its units."""

from collections.abc import Mapping, Sequence

from privlava_pg.catalog.schema import ForeignKey, Schema, Table
from privlava_pg.database.interface import Database
from privlava_pg.plan.model import Plan
from privlava_pg.plan.multipliers import stays_in_unit
from privlava_pg.plan.ownership import FEWEST_UNITS
from privlava_pg.plan.shapes import incoming, private_keys
from privlava_pg.plan.statements import marking, setting

_MOST_WARNINGS = 5
_MOST_NAMES = 10


def too_few(units: float, sigma: float) -> bool:
    """Whether a root of this size, known to within `sigma`, is too small to learn from."""
    return units < max(FEWEST_UNITS, 30 * sigma)


def crossing_keys(schema: Schema, plan: Plan) -> list[ForeignKey]:
    """The keys by which a row may name a second unit that the guarantee does not follow."""
    return [
        key
        for table, entry in plan.tables.items()
        for key in private_keys(schema, schema.tables[table])
        if key != entry.owner and key.max_children is None and not stays_in_unit(schema, plan, key)
    ]


def warn_about(
    db: Database, schema: Schema, plan: Plan, units: Mapping[str, float], sigma: float
) -> None:
    """Report small roots and rows that name two units. `units` must be noisy."""
    small = [schema.tables[root] for root, count in units.items() if too_few(count, sigma)]
    # Tables that others refer to are the likeliest to be reference data.
    small.sort(key=lambda table: not any(incoming(schema, table.id)))
    alone = small if len(small) <= _MOST_WARNINGS else small[: _MOST_WARNINGS - 1]
    for tables in [*([table] for table in alone), small[len(alone) :]]:
        if tables:
            _warn_small(db, tables, _way_out(schema, plan, tables[0]))
    keys = [f"{key.table} ({', '.join(key.columns)})" for key in crossing_keys(schema, plan)]
    if keys:
        db.notice(
            f"a row may name a second unit through {_listed(keys)}: "
            "it is protected as its owner's data, not as that unit's"
        )


def _way_out(schema: Schema, plan: Plan, root: Table) -> str:
    """For a small root that may not be published, and that owns another table."""
    for key in incoming(schema, root.id):
        if key == plan.tables[key.table].owner:
            statement = setting(schema.tables[key.table], key, "owner => false")
            return f" To stop {root.id} owning the rows of {key.table}: {statement}"
    return ""


def _warn_small(db: Database, tables: Sequence[Table], way_out: str) -> None:
    names = _listed([table.id for table in tables])
    subject = f"table {names} has" if len(tables) == 1 else f"tables {names} have"
    db.warning(
        f"{subject} too few rows to learn from at this eps",
        detail="Each row is a privacy unit, together with the rows that it owns. "
        f"Their mirror is valid, but mostly noise.{way_out}",
        hint=f"If this is reference data that anyone may see: {marking('public', tables)}",
    )


def _listed(names: Sequence[str]) -> str:
    more = len(names) - _MOST_NAMES
    return ", ".join(names[:_MOST_NAMES]) + (f" and {more} more" if more > 0 else "")
