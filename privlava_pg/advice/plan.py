"""`privlava.plan`. It writes nothing, draws no noise and spends nothing."""

from collections.abc import Iterator

from privlava_pg.advice import costs, structure
from privlava_pg.advice.outlook import Outlook, look_ahead
from privlava_pg.advice.suggestions import advice_items
from privlava_pg.catalog.read import read_schema
from privlava_pg.database.interface import Database
from privlava_pg.errors import PrivlavaError, State
from privlava_pg.evaluate.counting import Side
from privlava_pg.options import Options
from privlava_pg.records import PlanItem
from privlava_pg.runs import arguments, ledger
from privlava_pg.runs.settings import read_options


def plan(
    db: Database, source: str, eps: float, delta: float = 1e-8, options: Options | None = None
) -> list[PlanItem]:
    arguments.check_budget(eps, delta)
    arguments.check_source(db, source)
    side = Side(db, read_schema(db, source))
    arguments.check_has_tables(side.schema)
    outlook = look_ahead(side, eps, delta)
    return [
        *structure.table_items(outlook),
        *structure.key_items(outlook),
        *structure.column_items(outlook.schema),
        *costs.budget_items(outlook),
        *costs.estimate_items(outlook, options or read_options(db)),
        *_cap_items(db, outlook),
        *advice_items(side, outlook),
    ]


def _cap_items(db: Database, outlook: Outlook) -> Iterator[PlanItem]:
    try:
        ledger.check_caps(db, outlook.schema, outlook.accountant)
    except PrivlavaError as refusal:
        if refusal.sqlstate != State.CONFIGURATION_LIMIT_EXCEEDED:
            raise
        text = f"A run would be refused: {refusal.message}. {refusal.detail} {refusal.hint}"
        yield PlanItem("advice", None, None, text)
