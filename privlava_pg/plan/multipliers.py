"""How far apart two neighbours are when removal cascades along keys other than owner keys.

Without `max_children` on such a key, neighbours differ by one unit. With it, removing a row also
removes the rows that refer to it by that key, with all that they own or that cascades from them.
Each row removed that way changes at most one other unit, and to change a unit is to remove it
and add it back in its new form. So neighbours are at most 1 + 2m single steps apart, where m
bounds the number of those rows.
"""

import math

from privlava_pg.catalog.schema import ForeignKey, Schema
from privlava_pg.errors import PrivlavaError, State
from privlava_pg.plan.model import Plan
from privlava_pg.plan.ownership import make_plan
from privlava_pg.plan.shapes import (
    carried_columns,
    is_required,
    is_unique,
    most_children,
    private_keys,
)


def cascade_multiplier(schema: Schema) -> int:
    """The factor by which cascades raise every sensitivity."""
    plan = make_plan(schema, {}, 0.0)
    crossing = [
        key
        for table in plan.tables
        for key in _promised(schema, plan, table)
        if not stays_in_unit(schema, plan, key)
    ]
    changed = 0
    for start in plan.tables if crossing else ():
        if _has_units(schema, plan, start):
            removed = tuple_multipliers(schema, plan, start)
            changed = max(changed, sum(_reached(schema, key, removed) for key in crossing))
    return 1 + 2 * changed


def tuple_multipliers(schema: Schema, plan: Plan, start: str) -> dict[str, float]:
    """The most rows that each table loses with one unit of table `start`. They may be infinite."""
    removed = {table: float(table == start) for table in plan.tables}
    # Without a cycle the bounds settle within one pass for each table. Any that still grow are
    # on a cycle or below one, and a second run of passes carries that to all that follow.
    for step in range(2 * len(plan.tables) + 2):
        before = dict(removed)
        for table, entry in plan.tables.items():
            keys = filter(None, (entry.owner, *_promised(schema, plan, table)))
            rows = (table == start) + sum(_referring(schema, key, removed) for key in keys)
            if rows > removed[table]:
                removed[table] = rows if step <= len(plan.tables) else math.inf
        if removed == before:
            break
    return removed


def stays_in_unit(schema: Schema, plan: Plan, key: ForeignKey) -> bool:
    """Whether shared columns force a key's parent into the unit of the row that refers to it."""
    if key.parent not in plan.tables:
        return False
    own, theirs = plan.owner_keys(key.table), (key, *plan.owner_keys(key.parent))
    for near in range(1, len(own) + 1):
        for far in range(1, len(theirs) + 1):
            ancestor, steps = own[near - 1].parent, own[:near] + theirs[1:far]
            if ancestor != theirs[far - 1].parent or not all(_holds(schema, k) for k in steps):
                continue
            left, right = carried_columns(own[:near]), carried_columns(theirs[:far])
            shared = [name for name in left if right.get(name) == left[name]]
            if is_unique(schema.tables[ancestor], shared):
                return True
    return False


def _promised(schema: Schema, plan: Plan, table: str) -> list[ForeignKey]:
    keys = private_keys(schema, schema.tables[table])
    return [key for key in keys if key.max_children is not None and key != plan.tables[table].owner]


def _holds(schema: Schema, key: ForeignKey) -> bool:
    """Whether every row is sure to have a parent by this key."""
    return key.validated and not key.declared and is_required(schema.tables[key.table], key)


def _has_units(schema: Schema, plan: Plan, table: str) -> bool:
    owner = plan.tables[table].owner
    return owner is None or not _holds(schema, owner)


def _referring(schema: Schema, key: ForeignKey, removed: dict[str, float]) -> float:
    if not removed[key.parent]:
        return 0.0
    bound = most_children(schema.tables[key.table], key)
    return math.inf if bound is None else removed[key.parent] * bound


def _reached(schema: Schema, key: ForeignKey, removed: dict[str, float]) -> int:
    rows = _referring(schema, key, removed)
    if math.isinf(rows):
        raise PrivlavaError(
            State.INVALID_PARAMETER_VALUE,
            f'max_children on key "{key.name}" of table {key.table} does not bound the cascade',
            detail=f"Removing one unit can remove any number of rows of {key.parent}, through an "
            "owner key without max_children or through a cycle of keys that have it.",
            hint=f"Declare max_children on the owner keys above {key.parent}, or take it off "
            "this key. A key that closes a cycle cannot have it.",
        )
    return int(rows)
