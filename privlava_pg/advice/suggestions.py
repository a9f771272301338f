"""The rows of a plan that give advice, each with a statement to paste."""

from collections.abc import Iterator

from privlava_pg.advice.outlook import Outlook, count_sigma
from privlava_pg.advice.reference import reference_tables
from privlava_pg.advice.undeclared import undeclared_keys
from privlava_pg.catalog.schema import ForeignKey, Schema, Table
from privlava_pg.evaluate.counting import Side
from privlava_pg.noise.accountant import Accountant
from privlava_pg.plan.shapes import incoming, is_required
from privlava_pg.plan.statements import declaring, marking, planning
from privlava_pg.plan.warnings import too_few
from privlava_pg.records import PlanItem

_LARGER_BUDGETS = (0.1, 0.2, 0.4, 0.8, 1.6, 3.2, 6.4)


def advice_items(source: Side, outlook: Outlook) -> Iterator[PlanItem]:
    """Missing keys come first: they decide whom the guarantee protects."""
    schema, explained = outlook.schema, set()
    for key, matched in undeclared_keys(source):
        explained.add(key.table)
        yield _undeclared(schema, key, matched)
    for name, tables in reference_tables(schema, outlook.plan, outlook.rows).items():
        explained.add(name)
        yield _reference(outlook, name, tables)
    for name, entry in outlook.plan.tables.items():
        is_small = entry.owner is None and too_few(outlook.rows[name], outlook.count_sigma)
        if is_small and name not in explained:
            yield _too_few(outlook, name)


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
    above = "".join(f" and of {table.id}" for table in tables[:-1])
    text += f" Mark it only if anyone may see every row of it{above}."
    return PlanItem("advice", name, None, text, marking("public", tables), exact=True)


def _too_few(outlook: Outlook, root: str) -> PlanItem:
    units, accountant = outlook.rows[root], outlook.accountant
    text = f"{root} has too few units ({units:,}) for this eps, so its mirror will be mostly noise."
    for eps in _LARGER_BUDGETS:
        larger = Accountant(eps, accountant.delta)
        larger.multiplier = accountant.multiplier
        if not too_few(units, count_sigma(larger)):
            statement = planning(outlook.schema.name, eps, accountant.delta)
            return PlanItem("advice", root, None, f"{text} Try eps = {eps}.", statement, exact=True)
    tables = _with_dependents(outlook.schema, root)
    if len(tables) == len(outlook.plan.tables):
        return PlanItem("advice", root, None, f"{text} No usual eps would help.", exact=True)
    text += " If analysts can do without it, leave it empty."
    return PlanItem("advice", root, None, text, marking("skipped", tables), exact=True)


def _with_dependents(schema: Schema, root: str) -> list[Table]:
    """A table, and those that can have no rows without it."""
    found = [root]
    for name in found:
        for key in incoming(schema, name):
            if key.table not in found and is_required(schema.tables[key.table], key):
                found.append(key.table)
    return [schema.tables[name] for name in found]
