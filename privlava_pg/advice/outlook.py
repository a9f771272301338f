"""What a run would decide, worked out from exact row counts in place of its noisy ones."""

from dataclasses import dataclass

from privlava_pg.catalog.schema import Schema
from privlava_pg.evaluate.counting import Side
from privlava_pg.noise.accountant import Accountant
from privlava_pg.plan.budget import COUNT_SHARE
from privlava_pg.plan.model import Plan
from privlava_pg.plan.multipliers import cascade_multiplier
from privlava_pg.plan.ownership import make_plan, roots
from privlava_pg.plan.shapes import private_keys


@dataclass(frozen=True)
class Outlook:
    schema: Schema
    plan: Plan
    rows: dict[str, int]  # exact, and 0 for a skipped table
    accountant: Accountant  # is asked only how much noise a cost gives

    @property
    def count_sigma(self) -> float:
        return count_sigma(self.accountant)

    def is_chosen_by_size(self, table: str) -> bool:
        """Whether row counts have a say in who owns the table's rows, at any depth."""
        for name in self.plan.chain(table):
            keys = private_keys(self.schema, self.schema.tables[name])
            open_keys = [key for key in keys if key.owner is None and key.parent != name]
            if len(open_keys) > 1 and not any(key.owner for key in keys):
                return True
        return False


def look_ahead(source: Side, eps: float, delta: float) -> Outlook:
    schema = source.schema
    accountant = Accountant(eps, delta)
    accountant.multiplier = cascade_multiplier(schema)
    rows = {
        name: 0 if table.role == "skipped" else source.rows(name)
        for name, table in schema.tables.items()
    }
    plan = make_plan(schema, {root: rows[root] for root in roots(schema)}, count_sigma(accountant))
    return Outlook(schema, plan, rows, accountant)


def count_sigma(accountant: Accountant) -> float:
    """The noise in a run's count of units."""
    return accountant.sigma(COUNT_SHARE * accountant.rho)
