"""Finds the places where a key's parent may agree with the rest of the row's ancestry."""

from privlava_pg.catalog.schema import ForeignKey, Schema
from privlava_pg.link.model import Meeting
from privlava_pg.plan.model import Plan
from privlava_pg.plan.shapes import carried_columns, is_unique

Path = tuple[ForeignKey, ...]

_MOST_PATHS = 32
_MOST_MEETINGS = 24  # beside those within the unit
_MOST_TURNS = 3  # steps by keys other than owner keys


def find_meetings(schema: Schema, plan: Plan, key: ForeignKey) -> list[Meeting]:
    """The meetings of a key, those that say most about the parent first."""
    early = plan.early_keys(key.table)
    before = early[: early.index(key)] if key in early else early
    ends: dict[str, list[Path]] = {}
    for path in _paths(schema, plan, key.table, before):
        ends.setdefault(path[-1].parent if path else key.table, []).append(path)
    meetings = [
        Meeting(own, theirs)
        for theirs in _paths(schema, plan, key.parent, _onward(schema, plan, key.parent))
        for own in ends.get(theirs[-1].parent if theirs else key.parent, ())
    ]
    if key.parent == key.table:
        meetings.append(Meeting((), (key,)))
    meetings.sort(key=lambda meeting: len(meeting.own) + 2 * len(meeting.theirs))
    return [m for n, m in enumerate(meetings) if n < _MOST_MEETINGS or within_unit(plan, key, m)]


def meeting_table(key: ForeignKey, meeting: Meeting) -> str:
    return (key, *meeting.theirs)[-1].parent


def within_unit(plan: Plan, key: ForeignKey, meeting: Meeting) -> bool:
    """Whether both paths follow owner keys, so that to agree is to lie in one unit."""
    steps = meeting.own + meeting.theirs
    return key.parent in plan.tables and all(is_owner(plan, step) for step in steps)


def is_owner(plan: Plan, key: ForeignKey) -> bool:
    owner = plan.tables[key.table].owner if key.table in plan.tables else None
    return owner is not None and owner.name == key.name


def is_implied(schema: Schema, key: ForeignKey, meeting: Meeting) -> bool:
    """Whether shared columns make the meeting agree in any valid database."""
    theirs = carried_columns((key, *meeting.theirs))
    own = carried_columns(meeting.own) if meeting.own else {name: name for name in theirs}
    shared = [name for name in theirs if own.get(name) == theirs[name]]
    return is_unique(schema.tables[meeting_table(key, meeting)], shared)


def follows_from(meeting: Meeting, nearer: Meeting) -> bool:
    """Whether a meeting only goes on from where a nearer one ends, the same way on both sides."""
    rest = meeting.own[len(nearer.own) :]
    return bool(rest) and meeting == Meeting(nearer.own + rest, nearer.theirs + rest)


def _onward(schema: Schema, plan: Plan, table: str) -> Path:
    return plan.early_keys(table) if table in plan.tables else schema.tables[table].foreign_keys


def _paths(schema: Schema, plan: Plan, start: str, first: Path) -> list[Path]:
    """Paths that visit no table twice: the chain of owners, and then the shortest others."""
    paths: list[Path] = [()]
    for path in paths:
        visited = {start, *(step.parent for step in path)}
        taken = sum(not is_owner(plan, key) for key in path)
        for step in _onward(schema, plan, path[-1].parent) if path else first:
            turns = taken + (not is_owner(plan, step))
            affordable = turns == 0 or (turns <= _MOST_TURNS and len(paths) < _MOST_PATHS)
            usable = step.parent not in visited and schema.tables[step.parent].role != "skipped"
            if affordable and usable:
                paths.append((*path, step))
    return paths
