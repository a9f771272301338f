"""Runs the key stages without the graphical models, with seeded noise."""

from contextlib import contextmanager

import numpy as np

from privlava_pg.catalog.read import read_schema
from privlava_pg.database.client import transaction
from privlava_pg.encode.references.load import load_integers
from privlava_pg.encode.references.walk import from_clause
from privlava_pg.encode.snapshot import take_snapshot
from privlava_pg.encode.staging import stage
from privlava_pg.encode.tables import encode_tables, needs
from privlava_pg.encode.units import count_units
from privlava_pg.link.grouping import follow, ranks
from privlava_pg.mirror.write import write_mirror
from privlava_pg.model import Model
from privlava_pg.noise.accountant import Accountant
from privlava_pg.noise.samplers import Samplers
from privlava_pg.options import Options
from privlava_pg.plan.budget import share_out
from privlava_pg.plan.ownership import make_plan
from privlava_pg.sample.rows import CodedRows


class Seeded(Samplers):
    def __init__(self, seed=0):
        self.rng = np.random.default_rng(seed)

    def gaussian(self, release, values, scale):
        return values + np.rint(self.rng.normal(0, scale, len(values))).astype(np.int64)

    def top(self, release, scores, count, scale):
        return np.argsort(-(scores + self.rng.gumbel(0, scale, len(scores))))[:count].tolist()


@contextmanager
def encoded(db, eps, samplers, source="public"):
    """Yields the schema, the plan, the staged tables and their encoding."""
    schema, accountant = read_schema(db, source), Accountant(eps, 1e-6, samplers)
    with take_snapshot(db, schema) as snapshot:
        counts = count_units(db, snapshot, accountant, accountant.rho / 100)
        roots = {root: float(count.values) for root, count in counts.items()}
        plan = make_plan(schema, roots, accountant.sigma(accountant.rho / 100))
        staged = stage(db, snapshot, plan)
        units = {table: max(roots[entry.root], 1) for table, entry in plan.tables.items()}
        shares = share_out(needs(schema, plan), units, accountant.sigma(accountant.remaining))
        rng = np.random.default_rng(0)
        yield (
            schema,
            plan,
            staged,
            encode_tables(db, schema, plan, staged, shares, units, accountant, rng),
        )


def relink(connection, backend, eps, source="public", before_writing=None):
    """Write the mirror `mirror` from the real rows' codes, as a perfect model would give them."""
    with transaction(connection) as db:
        with encoded(db, eps, Seeded(), source) as (schema, plan, staged, encoding):
            coded = _real_codes(db, plan, staged, encoding)
        if before_writing:
            before_writing(db)
        model = Model(plan, encoding.columns, encoding.links, {})
        write_mirror(
            db, schema, model, coded, "mirror", Options(), backend, np.random.default_rng(0)
        )
    return model


def _real_codes(db, plan, staged, encoding):
    coded, places = {}, {}
    for table, entry in plan.tables.items():
        relation, features = staged[table].relation, encoding.features[table]
        [(count,)] = db.query(f"SELECT count(*) AS n FROM {relation}")
        source = from_clause(relation, [join for feature in features for join in feature.joins])
        parent, *loaded = load_integers(db, source, count, ["s.parent", *(f.sql for f in features)])
        codes = {f.variable.name: a.astype(np.uint8) for f, a in zip(features, loaded, strict=True)}
        if entry.owner:
            parent = follow(places[entry.owner.parent], parent)
        counter = codes.pop(encoding.links[table].order, np.zeros(count))
        order = np.lexsort((counter, parent, parent < 0))
        places[table], parent = np.argsort(order), parent[order].astype(np.int64)
        codes = {name: column[order] for name, column in codes.items()}
        coded[table] = CodedRows(codes, parent, np.where(parent < 0, 0, ranks(parent)))
    return coded


def both(connection, query, source="public", mirror="mirror"):
    """A query's first row in the source and in the mirror, as floats."""
    rows = []
    for schema in (source, mirror):
        with connection.transaction(force_rollback=True):
            connection.execute(f"SET LOCAL search_path = {schema}")
            rows.append([float(value) for value in connection.execute(query).fetchone()])
    return rows
