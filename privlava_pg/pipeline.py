"""The two halves of a run: private rows to a model, and a model to a mirror."""

import numpy as np

from privlava_pg.backend.process import Backend
from privlava_pg.catalog.schema import Schema
from privlava_pg.count.opening import open_counter
from privlava_pg.database.interface import Database
from privlava_pg.encode.snapshot import take_snapshot
from privlava_pg.encode.staging import stage
from privlava_pg.encode.tables import encode_tables, needs
from privlava_pg.encode.units import count_units
from privlava_pg.encode.unowned import count_unowned
from privlava_pg.learn.context import Context
from privlava_pg.learn.tables import learn_tables
from privlava_pg.memory import room_for_samples
from privlava_pg.mirror.write import write_mirror
from privlava_pg.model import Model
from privlava_pg.noise.accountant import Accountant
from privlava_pg.options import Options
from privlava_pg.plan.budget import COUNT_SHARE, believed_rows, share_out
from privlava_pg.plan.multipliers import cascade_multiplier
from privlava_pg.plan.ownership import make_plan
from privlava_pg.plan.shapes import is_required
from privlava_pg.plan.warnings import warn_about
from privlava_pg.sample.spill import Spill
from privlava_pg.sample.tables import sample_tables


def learn_model(
    db: Database,
    schema: Schema,
    options: Options,
    accountant: Accountant,
    backend: Backend,
    rng: np.random.Generator,
) -> Model:
    """Plan, encode, count and fit. Nothing after this reads a private row."""
    plan = make_plan(schema, {}, 0)  # refuses what it must before any row is read
    if not plan.tables:
        return Model(plan, {}, {}, {})
    accountant.multiplier = cascade_multiplier(schema)
    count_rho = COUNT_SHARE * accountant.rho
    sigma = accountant.sigma(count_rho)

    backend.start("warmup.begin")

    db.notice("reading the private tables from one snapshot")
    db.progress("reading the source", None, 0.01)
    with take_snapshot(db, schema, options.memory) as snapshot:
        counts = count_units(db, snapshot, accountant, count_rho)
        roots = {root: float(count.values) for root, count in counts.items()}
        plan = make_plan(schema, roots, sigma)
        warn_about(db, schema, plan, roots, sigma)
        staged = stage(db, snapshot, plan)
        own = {root: believed_rows(count, sigma) for root, count in roots.items()}
        own |= count_unowned(db, schema, plan, staged, accountant, count_rho / 2)
        units = {t: sum(own.get(above, 0.0) for above in plan.chain(t)) for t in plan.tables}
        shares = share_out(needs(schema, plan), units, accountant.sigma(accountant.remaining))

        db.notice("measuring the domains of columns and keys")
        encoding = encode_tables(db, schema, plan, staged, shares, units, accountant, rng)

        db.notice("counting noisy marginals and fitting the models")
        context = Context(
            open_counter(db, plan, staged, encoding.features, options),
            accountant,
            backend,
            rng,
            db.poll,
            lambda table, step, done: db.progress(step, table, 0.2 + 0.4 * done),
        )
        tables = learn_tables(
            context, options.preset, schema, plan, encoding.features, encoding.links, own, shares
        )
    return Model(plan, encoding.columns, encoding.links, tables)


def build_mirror(
    db: Database,
    schema: Schema,
    model: Model,
    target: str,
    options: Options,
    backend: Backend,
    rng: np.random.Generator,
    scale: float = 1.0,
) -> dict[str, int]:
    """Sample, link and write. Returns the number of rows in each of the mirror's tables."""
    db.notice("sampling synthetic rows")
    db.progress("sampling", None, 0.6)
    needed = {
        table
        for name, entry in model.plan.tables.items()
        for key in entry.references
        if key.parent in model.plan.tables and is_required(schema.tables[name], key)
        for table in model.plan.chain(key.parent)
    }
    spill = Spill(room_for_samples(options))
    coded = sample_tables(model.tables, needed, scale, backend, rng, spill)
    if spill.in_use:
        backend.rest()  # linking and writing need its memory more than its compiled programs
    db.notice("linking rows and writing the mirror")
    return write_mirror(db, schema, model, coded, target, options, backend, rng)
