"""The private model of a schema: what a run stores, and all that a mirror is made from."""

from dataclasses import dataclass

from privlava_pg.columns.model import TableColumns
from privlava_pg.graphical.tables import TableModel
from privlava_pg.link.model import TableLinks
from privlava_pg.plan.model import Plan


@dataclass(frozen=True)
class Model:
    """Each mapping has the private tables, in the plan's order."""

    plan: Plan
    columns: dict[str, TableColumns]
    links: dict[str, TableLinks]
    tables: dict[str, TableModel]
