"""Buys the domains of every table's keys and columns, and so turns them into variables."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from privlava_pg.catalog.schema import Schema
from privlava_pg.columns.model import TableColumns
from privlava_pg.database.interface import Database
from privlava_pg.encode.columns import column_need, measure_columns
from privlava_pg.encode.keys import key_need, measure_keys
from privlava_pg.encode.links import link_need, measure_links
from privlava_pg.encode.staged import Feature, Staged
from privlava_pg.link.model import TableLinks
from privlava_pg.noise.accountant import Accountant
from privlava_pg.noise.allowance import Allowance
from privlava_pg.plan.budget import Shares, model_need
from privlava_pg.plan.model import Plan


@dataclass
class Encoding:
    links: dict[str, TableLinks] = field(default_factory=dict)
    columns: dict[str, TableColumns] = field(default_factory=dict)
    features: dict[str, list[Feature]] = field(default_factory=dict)


def needs(schema: Schema, plan: Plan) -> dict[str, Shares]:
    """What each table would like to spend in each stage, from the DDL, counted in marginals."""
    found = {}
    for name in plan.tables:
        table = schema.tables[name]
        keyed = {column for key in table.foreign_keys for column in key.columns}
        keyed.update(*(u.columns for u in table.uniques if u.primary and len(u.columns) == 1))
        columns = sum(column_need(table, c.name) for c in table.columns if c.name not in keyed)
        found[name] = Shares(
            key_need(schema, plan, name),
            columns + 0.1,  # a key may yet turn out to be data
            link_need(schema, plan, name),
            model_need(schema, plan, name),
        )
    return found


def encode_tables(
    db: Database,
    schema: Schema,
    plan: Plan,
    staged: dict[str, Staged],
    shares: Mapping[str, Shares],
    units: Mapping[str, float],
    accountant: Accountant,
    rng: np.random.Generator,
) -> Encoding:
    """`units` has the noisy number of units that may have rows in each table."""
    rho = accountant.remaining
    delta = accountant.threshold_delta / sum(s.total - s.model for s in shares.values())

    def allow(table: str, share: float) -> Allowance:
        return Allowance(accountant, rho * share, delta * share, units[table])

    done = Encoding()
    for number, table in enumerate(plan.tables):
        db.progress("measuring domains", table, 0.05 + 0.12 * number / len(plan.tables))
        allowance = allow(table, shares[table].keys)
        done.links[table], keys = measure_keys(db, schema, plan, staged, table, allowance)
        names = [
            c.name for c in schema.tables[table].columns if c.name not in done.links[table].supplied
        ]
        allowance = allow(table, shares[table].columns)
        done.columns[table], columns = measure_columns(
            db, schema, staged[table], names, allowance, rng
        )
        done.features[table] = [*keys, *columns]
    for table in plan.tables:
        db.progress("measuring keys", table, 0.18)
        allowance = allow(table, shares[table].links)
        done.links[table], classes = measure_links(
            db, schema, plan, staged, done.features, done.links[table], allowance
        )
        done.features[table] += classes
    return done
