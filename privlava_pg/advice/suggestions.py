"""The rows of a plan that give advice, each with a statement to paste."""

from collections.abc import Iterator

from privlava_pg.advice.names import is_about_people
from privlava_pg.advice.outlook import Outlook, count_sigma
from privlava_pg.advice.reference import reference_tables
from privlava_pg.advice.undeclared import undeclared_keys
from privlava_pg.catalog.schema import ForeignKey, Schema, Table
from privlava_pg.evaluate.counting import Side
from privlava_pg.noise.accountant import Accountant
from privlava_pg.plan.shapes import incoming, is_required
from privlava_pg.plan.statements import declaring, marking, planning, setting
from privlava_pg.plan.warnings import crossing_keys, too_few
from privlava_pg.records import PlanItem

_LARGER_BUDGETS = (0.1, 0.2, 0.4, 0.8, 1.6, 3.2, 6.4)
_MINOR = 0.1  # the share of all rows above which leaving tables empty is no remedy


def advice_items(source: Side, outlook: Outlook) -> Iterator[PlanItem]:
    """Missing keys and odd owners come first: they decide whom the guarantee protects."""
    schema, explained = outlook.schema, set()
    for key, matched in undeclared_keys(source):
        explained.add(key.table)
        yield _undeclared(schema, key, matched)
    yield from _better_owners(outlook)
    for name, tables in reference_tables(schema, outlook.plan, outlook.rows).items():
        explained.add(name)
        yield _reference(outlook, name, tables)
    for name, entry in outlook.plan.tables.items():
        is_small = outlook.rows[name] and too_few(outlook.rows[name], outlook.count_sigma)
        if entry.owner is None and is_small and name not in explained:
            yield _too_few(outlook, name)


def _better_owners(outlook: Outlook) -> Iterator[PlanItem]:
    """Rows that name a person but belong to a thing."""
    schema, plan = outlook.schema, outlook.plan

    def people(table: str) -> list[str]:
        return [name for name in plan.chain(table) if is_about_people(schema.tables[name])]

    advised = set()
    for key in crossing_keys(schema, plan):
        entry, table = plan.tables[key.table], schema.tables[key.table]
        is_open = entry.owner and not entry.owner.owner and key.name not in entry.late
        is_odd = key.owner is None and people(key.parent) and not people(key.table)
        if is_open and is_odd and key.table not in advised:
            advised.add(key.table)
            text = (
                f"{key.table} is protected as the data of {entry.root}, but it also refers to "
                f"{key.parent}, which seems to be about people. This makes it their data."
            )
            statement = setting(table, key, "owner => true")
            yield PlanItem("advice", key.table, key.name, text, statement, exact=True)


def _undeclared(schema: Schema, key: ForeignKey, matched: float) -> PlanItem:
    table, parent = schema.tables[key.table], schema.tables[key.parent]
    columns = ", ".join(key.columns)
    text = (
        f"{table.id} ({columns}) looks like an undeclared key: {parent.id} has {matched:.0%} of "
        "its values. Without the key, the mirror's rows will not join"
    )
    if parent.role == "private" and parent is not table:
        text += f", and they are not protected as the data of {parent.id}"
    statement = declaring(table, key, parent)
    return PlanItem("advice", table.id, columns, f"{text}.", statement, exact=True)


def _reference(outlook: Outlook, name: str, tables: list[Table]) -> PlanItem:
    text = f"{name} looks like reference data, with {outlook.rows[name]:,} rows."
    owned = [table for table, entry in outlook.plan.tables.items() if entry.root == name != table]
    if owned and too_few(outlook.rows[name], outlook.count_sigma):
        more = f" and {len(owned) - 1} more" if len(owned) > 1 else ""
        text += f" While it is private, those are too few units to learn {owned[0]}{more} from."
    above = " and of the tables above it" if len(tables) > 1 else ""
    text += f" Mark it only if anyone may see every row of it{above}."
    return PlanItem("advice", name, None, text, marking("public", tables), exact=True)


def _too_few(outlook: Outlook, root: str) -> PlanItem:
    units = outlook.rows[root]
    remedy, statement = _remedy(outlook, root)
    text = f"{root} has too few units ({units:,}) for this eps, so its mirror will be mostly noise."
    return PlanItem("advice", root, None, f"{text} {remedy}", statement, exact=True)


def _remedy(outlook: Outlook, root: str) -> tuple[str, str | None]:
    schema, rows, accountant = outlook.schema, outlook.rows, outlook.accountant
    for key in incoming(schema, root):
        table = schema.tables[key.table]
        is_owned = key == outlook.plan.tables[key.table].owner
        if (
            is_owned
            and is_about_people(table)
            and not too_few(rows[key.table], outlook.count_sigma)
        ):
            remedy = f"This protects each row of {key.table} on its own, and no longer as a group."
            return remedy, setting(table, key, "owner => false")
    for eps in _LARGER_BUDGETS:
        larger = Accountant(eps, accountant.delta)
        larger.multiplier = accountant.multiplier
        if not too_few(rows[root], count_sigma(larger)):
            return f"Try eps = {eps}.", planning(schema.name, eps, accountant.delta)
    tables = _with_dependents(schema, root)
    is_minor = sum(rows[table.id] for table in tables) <= _MINOR * sum(rows.values())
    if is_about_people(schema.tables[root]) or not is_minor:
        return "No usual eps would help.", None
    return "If analysts can do without it, leave it empty.", marking("skipped", tables)


def _with_dependents(schema: Schema, root: str) -> list[Table]:
    """A table, and those that can have no rows without it."""
    found = [root]
    for name in found:
        for key in incoming(schema, name):
            if key.table not in found and is_required(schema.tables[key.table], key):
                found.append(key.table)
    return [schema.tables[name] for name in found]
