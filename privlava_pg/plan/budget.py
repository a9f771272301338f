"""Shares the budget between tables and stages, from the DDL and noisy row counts alone."""

from collections.abc import Mapping
from dataclasses import astuple, dataclass

from privlava_pg.catalog.schema import Schema
from privlava_pg.plan.model import Plan

COUNT_SHARE = 0.01
"""The share of the budget that counts the units, before the rest is shared."""

_MARGINALS_A_COLUMN = 2.5
_USEFUL_SIGNAL = 15
_TOKEN = 0.05


@dataclass(frozen=True)
class Shares:
    """One table's part of the budget in each stage. The models get what the others leave."""

    keys: float
    columns: float
    links: float
    model: float

    @property
    def total(self) -> float:
        return float(sum(astuple(self)))

    def times(self, factor: float) -> "Shares":
        return Shares(*(factor * share for share in astuple(self)))


def model_need(schema: Schema, plan: Plan, table: str) -> float:
    """About how many marginals the table's graphical model wants."""
    return (
        _MARGINALS_A_COLUMN
        * max(len(schema.tables[table].columns), 1)
        * (1.3 if plan.tables[table].owner else 1)
    )


def share_out(
    needs: Mapping[str, Shares], units: Mapping[str, float], sigma: float
) -> dict[str, Shares]:
    """Turn needs, counted in marginals, into shares that add up to 1.

    `sigma` is the noise of one marginal that takes the whole budget. A table with too few units
    to show above its part of that noise gets a token, so that it does not starve the others.
    """
    noise = sigma * sum(need.total for need in needs.values()) ** 0.5
    weighed = {
        table: need.times(1 if units[table] > _USEFUL_SIGNAL * noise else _TOKEN)
        for table, need in needs.items()
    }
    total = sum(need.total for need in weighed.values())
    return {table: need.times(1 / total) for table, need in weighed.items()}


def believed_rows(count: float, sigma: float) -> float:
    """The size to give a root. One that is lost in the noise gets a few rows, not the noise."""
    return count if count > 3 * sigma else min(max(count, min(sigma, 10), 1), 100)
