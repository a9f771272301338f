"""What a table's keys ask of the budget, where 1 is about one marginal. The DDL alone decides."""

from privlava_pg.catalog.schema import ForeignKey, Schema
from privlava_pg.link.layout import KeyLayout, key_layouts
from privlava_pg.link.meetings import find_meetings, is_implied, within_unit
from privlava_pg.link.serials import find_serials, nullable
from privlava_pg.plan.model import Plan
from privlava_pg.plan.shapes import is_unique

TEST_NEED = 0.2
PATTERN_NEED = 1.0
REMOTE_NEED = 1.0
LOYALTY_NEED = 0.3
PARENT_NEEDS = {"public": 4.0, "private": 6.0}


def key_need(schema: Schema, plan: Plan, table: str) -> float:
    fresh, serials = find_serials(schema, plan, table)
    tests = sum(bool(serial.levels) for serial in serials)
    return TEST_NEED * (tests + len(nullable(schema.tables[table], fresh)))


def link_need(schema: Schema, plan: Plan, table: str) -> float:
    return sum((_need(schema, plan, layout) for layout in open_keys(schema, plan, table)), 0.0)


def open_keys(schema: Schema, plan: Plan, table: str) -> list[KeyLayout]:
    """The keys of which there is something to learn, the owner key aside."""
    return [
        layout
        for layout in key_layouts(schema, plan, table)
        if layout.key != plan.tables[table].owner
        and layout.free
        and schema.tables[layout.key.parent].role != "skipped"
    ]


def has_siblings(schema: Schema, plan: Plan, key: ForeignKey) -> bool:
    """Whether two rows of one group could have the same parent by this key."""
    owner = plan.tables[key.table].owner
    table = schema.tables[key.table]
    if owner is None or key.name in plan.tables[key.table].late:
        return False
    return not is_unique(table, owner.columns + key.columns)


def _need(schema: Schema, plan: Plan, layout: KeyLayout) -> float:
    key = layout.key
    meetings = find_meetings(schema, plan, key)
    inside = [meeting for meeting in meetings if within_unit(plan, key, meeting)]
    beyond = any(m not in inside and not is_implied(schema, key, m) for m in meetings)
    undecided = beyond or any(not is_implied(schema, key, meeting) for meeting in inside)
    return (
        PARENT_NEEDS[schema.tables[key.parent].role]
        + PATTERN_NEED * bool(undecided or layout.blanks)
        + LOYALTY_NEED * has_siblings(schema, plan, key)
        + REMOTE_NEED * beyond
    )
