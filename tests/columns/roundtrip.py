"""Real rows to codes and back to values, as if the learner made no error."""

from dataclasses import dataclass

import numpy as np

from privlava_pg.catalog.read import read_schema
from privlava_pg.columns.drawer import column_drawer
from privlava_pg.database.client import transaction
from privlava_pg.database.sql import array_text, identifier
from privlava_pg.encode.columns import column_need, measure_columns
from privlava_pg.encode.snapshot import take_snapshot
from privlava_pg.encode.staging import stage
from privlava_pg.noise.accountant import Accountant
from privlava_pg.noise.allowance import Allowance
from privlava_pg.noise.samplers import Samplers
from privlava_pg.plan.ownership import make_plan
from privlava_pg.sample.rows import CodedRows
from privlava_pg.values import Values


class Seeded(Samplers):
    """Repeatable noise, so that a statistical test gives the same verdict every time."""

    def __init__(self, seed=0):
        self._rng = np.random.default_rng(seed)

    def gaussian(self, release, values, scale):
        return values + np.round(self._rng.normal(0, scale, len(values))).astype(np.int64)

    def top(self, release, scores, count, scale):
        noisy = scores + self._rng.gumbel(0, scale, len(scores))
        return [int(index) for index in np.argsort(-noisy)[:count]]


class RealOwners:
    """Stands for the written tables, with the real owner's dates."""

    def __init__(self, dates):
        self._dates = dates

    def fetch(self, table, columns):
        texts = {name: np.array(self._dates[name], object) for name in columns}
        return {name: Values(data, np.equal(data, None)) for name, data in texts.items()}


@dataclass
class Trip:
    table: object
    model: object
    features: dict
    coded: CodedRows
    owners: RealOwners
    accountant: Accountant

    def drawer(self, seed=0):
        rng = np.random.default_rng(seed)
        return column_drawer(self.table, self.model, self.coded, "owner", self.owners, rng)

    def size(self, column):
        feature = self.features.get(f"column:{column}")
        return feature.variable.size if feature else 1


def measure(connection, name, sigma=10.0, samplers=None, units=None, names=None):
    """Buy a table's domains, where `sigma` is the noise on an ordinary marginal."""
    with transaction(connection) as db:
        schema = read_schema(db, "public")
        table, plan = schema.tables[name], make_plan(schema, {}, 0)
        keys = {"id", *(column for key in table.foreign_keys for column in key.columns)}
        names = names or [column.name for column in table.columns if column.name not in keys]
        rho = sum(column_need(table, column) for column in names) / (2 * sigma**2)
        accountant = Accountant(1e6, 1e-6, samplers or Seeded())
        with take_snapshot(db, schema) as snapshot:
            staged = stage(db, snapshot, plan)
            if units is None:
                root = staged[plan.tables[name].root]
                ((units,),) = db.query(f"SELECT count(*) FROM {root.relation}")
            allowance = Allowance(accountant, rho, 1e-9, units)
            rng = np.random.default_rng(0)
            model, features = measure_columns(db, schema, staged[name], names, allowance, rng)
            assert sum(release.rho for release in accountant.releases) <= rho * (1 + 1e-9)
            coded = _true_codes(db, staged[name], features)
            owner = plan.tables[name].owner
            dates = {
                column: _column(db, staged[owner.parent], staged[owner.parent].columns[column])
                for column in staged[name].owner_columns
            }
    by_name = {feature.variable.name: feature for feature in features}
    return Trip(table, model, by_name, coded, RealOwners(dates), accountant)


def _column(db, staged, sql):
    statement = f"SELECT ({sql})::text AS v FROM {staged.relation} s ORDER BY s.id"
    return [value for (value,) in db.query(statement)]


def _true_codes(db, staged, features):
    codes = {}
    for feature in features:
        own = np.array(_column(db, staged, feature.sql), np.int64)
        assert np.all((own >= 0) & (own < feature.variable.size)), feature.variable
        codes[feature.variable.name] = own.astype(np.uint8)
    parent = np.array(_column(db, staged, "coalesce(s.parent, -1)"), np.int64)
    return CodedRows(codes, parent, np.zeros(len(parent), np.int64))


def store(connection, table, values, name="drawn"):
    """Put drawn values in a temporary table that has the types but none of the constraints."""
    arrays = [array_text(np.where(own.null, None, own.data)) for own in values.values()]
    typed = ", ".join(
        f"v{at}::{table.column(column).type.base_sql} AS {identifier(column)}"
        for at, column in enumerate(values)
    )
    sources = ", ".join(f"unnest(${at + 1}::text[])" for at in range(len(values)))
    aliases = ", ".join(f"v{at}" for at in range(len(values)))
    with transaction(connection) as db:
        db.execute(f"DROP TABLE IF EXISTS pg_temp.{name}")
        db.execute(
            f"CREATE TEMP TABLE {name} AS SELECT n - 1 AS row_no, {typed}"
            f" FROM ROWS FROM ({sources}) WITH ORDINALITY u ({aliases}, n)",
            arrays,
        )


def round_trip(connection, name, sigma=10.0, **options):
    """Measure a table and leave its first draw in the table `drawn`."""
    trip = measure(connection, name, sigma, **options)
    store(connection, trip.table, trip.drawer().draw(np.arange(len(trip.coded))))
    return trip
