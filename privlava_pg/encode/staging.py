"""Gives each private row its id, its owner and its weight."""

from privlava_pg.catalog.schema import ForeignKey, Table
from privlava_pg.database.interface import Database
from privlava_pg.encode.joins import Side, all_present, as_parent, comparable, is_exact, join_parent
from privlava_pg.encode.snapshot import Snapshot, positions
from privlava_pg.encode.staged import Staged
from privlava_pg.errors import PrivlavaError, State
from privlava_pg.noise.figures import ONE
from privlava_pg.plan.model import Plan

_MOMENTS = ("date", "timestamp", "timestamptz")
_MOST_OWNER_COLUMNS = 8


def stage(db: Database, snapshot: Snapshot, plan: Plan) -> dict[str, Staged]:
    """Stage the private tables in the plan's order, and after them the public ones they reach."""
    staged: dict[str, Staged] = {}
    public = [name for name in snapshot.relations if name not in plan.tables]
    for name in [*plan.tables, *public]:
        table, copy = snapshot.schema.tables[name], snapshot.relations[name]
        owner = plan.tables[name].owner if name in plan.tables else None
        if owner is None:
            staged[name] = Staged(table, copy, _expressions(table), is_root=True)
        else:
            staged[name] = _stage_owned(db, table, copy, owner, staged[owner.parent])
        _analyze(db, staged[name])
        for key in table.foreign_keys if name in plan.tables else ():
            _check_promise(db, staged[name], key, snapshot.schema.tables[key.parent])
    return staged


def _expressions(table: Table) -> dict[str, str]:
    return {name: f"s.{position}" for name, position in positions(table).items()}


def _stage_owned(db: Database, table: Table, copy: str, key: ForeignKey, owner: Staged) -> Staged:
    relation = f"{copy}_staged"
    theirs = positions(owner.table)
    moments = [column.name for column in owner.table.columns if column.type.base in _MOMENTS]
    moments = moments[:_MOST_OWNER_COLUMNS]
    carried = "".join(f", o.{theirs[name]} AS o{n}" for n, name in enumerate(moments))
    # A row that must have an owner and finds none is somebody's row, and may not count as a unit.
    may_dangle = not key.validated and is_exact(key, owner.table)
    owned = f"WHERE o.id IS NOT NULL OR NOT {all_present(comparable(table, 'c', key.columns))}"
    # The frame holds the rows of one group, so one sort gives both the ids and the sizes.
    db.execute(
        f"""CREATE TEMPORARY TABLE {relation} AS
        SELECT (row_number() OVER by_owner - 1)::integer AS id, o.id AS parent,
               coalesce(o.weight / count(*) OVER by_owner, {ONE})::integer AS weight, c.*{carried}
        FROM {copy} c {join_parent(key, table, "c", owner.table, owner.relation, "o")}
        {"" if may_dangle else owned}
        WINDOW by_owner AS (ORDER BY o.id RANGE CURRENT ROW)"""
    )
    owner_columns = {name: f"s.o{n}" for n, name in enumerate(moments)}
    return Staged(table, relation, _expressions(table), False, owner_columns)


def _analyze(db: Database, staged: Staged) -> None:
    """Gather statistics for joins only: those of other columns cost time and steer nothing."""
    table, names = staged.table, positions(staged.table)
    joined = {name for key in table.foreign_keys for name in key.columns}
    joined |= {name for unique in table.uniques for name in unique.columns}
    columns = ["id", "parent", *(names[name] for name in names if name in joined)]
    db.execute(f"ANALYZE {staged.relation} ({', '.join(columns)})")


def _check_promise(db: Database, staged: Staged, key: ForeignKey, parent: Table) -> None:
    """The guarantee covers only databases that keep the promise, so this error is outside it."""
    if key.max_children is None:
        return
    values = as_parent(Side(staged.table, "s", key.columns), Side(parent, "p", key.parent_columns))
    if db.query(
        f"""SELECT true AS broken FROM {staged.relation} s WHERE {all_present(values)}
        GROUP BY {", ".join(values)} HAVING count(*) > {key.max_children} LIMIT 1"""
    ):
        raise PrivlavaError(
            State.INTEGRITY_CONSTRAINT_VIOLATION,
            f"a row of {key.parent} has more than {key.max_children} children in {key.table}",
            detail=f'That breaks the max_children declared on key "{key.name}". '
            "This error reflects the real rows and is not private.",
            hint="Declare a larger max_children with privlava.set_foreign_key, or none.",
        )
