"""The rows of a plan that say what becomes of each table, key and column."""

from collections.abc import Iterator

from privlava_pg.advice.outlook import Outlook
from privlava_pg.catalog.schema import ForeignKey, Schema, Table
from privlava_pg.columns.treatment import describe_column
from privlava_pg.link.serials import Serial, find_serials
from privlava_pg.plan.ownership import make_plan
from privlava_pg.plan.shapes import is_required, private_tables
from privlava_pg.plan.warnings import crossing_keys
from privlava_pg.records import PlanItem

_ROLES = {"public": "public: copied as it is", "skipped": "skipped: left empty"}


def table_items(outlook: Outlook) -> Iterator[PlanItem]:
    for name, table in outlook.schema.tables.items():
        if table.role != "private":
            yield PlanItem("table", name, None, _ROLES[table.role])
            continue
        entry = outlook.plan.tables[name]
        if entry.owner is None:
            text = "private: each row is a unit"
        else:
            text = f"private: owned by {entry.owner.parent}, and the unit is a row of {entry.root}"
            keys = outlook.plan.owner_keys(name)
            if not all(is_required(outlook.schema.tables[key.table], key) for key in keys):
                text += ", or one whose owner key is NULL"
        owner = None if entry.owner is None else entry.owner.name
        yield PlanItem("table", name, owner, text, exact=outlook.is_chosen_by_size(name))


def key_items(outlook: Outlook) -> Iterator[PlanItem]:
    schema, crossing = outlook.schema, crossing_keys(outlook.schema, outlook.plan)
    for table in private_tables(schema):
        for key in table.foreign_keys:
            ends = [end for end in (key.table, key.parent) if end in outlook.plan.tables]
            exact = len(ends) == 2 and any(map(outlook.is_chosen_by_size, ends))
            text = f"({', '.join(key.columns)}) to {key.parent}: {_use(outlook, key, crossing)}"
            if key.max_children is not None:
                text += f", with at most {key.max_children} children"
            yield PlanItem("key", table.id, key.name, text, exact=exact)


def column_items(schema: Schema) -> Iterator[PlanItem]:
    plan = make_plan(schema, {}, 0)  # the DDL's, so that these rows are not exact
    for table in private_tables(schema):
        fresh, serials = find_serials(schema, plan, table.id)
        numbered = dict.fromkeys(fresh, "new values")
        numbered |= {serial.column: _describe_serial(table, serial) for serial in serials}
        for column in table.columns:
            text = numbered.get(column.name) or _treatment(table, column.name)
            yield PlanItem("column", table.id, column.name, text)


def _use(outlook: Outlook, key: ForeignKey, crossing: list[ForeignKey]) -> str:
    role = outlook.schema.tables[key.parent].role
    if key == outlook.plan.tables[key.table].owner:
        return "the owner key"
    if role != "private":
        return "drawn among the public rows" if role == "public" else "always NULL"
    if key in crossing:
        return "may name a second unit, but is protected only as its owner's data"
    return "drawn among the synthetic rows"


def _describe_serial(table: Table, serial: Serial) -> str:
    is_fresh = serial.is_key and serial.sense in ("identifier", "counter")
    otherwise = "new values" if is_fresh else describe_column(table, serial.column)
    if serial.levels:
        return f"1, 2, 3 under each owner if the source counts so, or else {otherwise}"
    return "1, 2, 3 under each parent" if serial.keys and serial.sense == "counter" else otherwise


def _treatment(table: Table, name: str) -> str:
    parents = [key.parent for key in table.foreign_keys if name in key.columns]
    if parents and not table.column(name).generated:
        return f"refers to {', '.join(dict.fromkeys(parents))}"
    return describe_column(table, name)
