"""The two jobs that make a mirror, as both the extension and the client run them.

Each is part of the caller's transaction, so the mirror, the ledger entry and the stored model
appear together or not at all.
"""

import dataclasses
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from privlava_pg import pipeline
from privlava_pg.backend.process import Backend
from privlava_pg.catalog.read import read_schema
from privlava_pg.catalog.schema import Role, Schema
from privlava_pg.database.interface import Database
from privlava_pg.database.session import pinned
from privlava_pg.model import Model
from privlava_pg.noise.accountant import Accountant
from privlava_pg.noise.samplers import Samplers
from privlava_pg.options import Options
from privlava_pg.runs import arguments, ledger, store
from privlava_pg.runs.failures import explained
from privlava_pg.runs.fingerprint import fingerprints
from privlava_pg.runs.handshake import require_installed
from privlava_pg.runs.replacement import drop_mirror
from privlava_pg.runs.settings import read_options
from privlava_pg.runs.target import check_apart, claim_target, describe_guarantee, exists, publish


def synthesize(
    db: Database,
    source: str,
    eps: float,
    delta: float = 1e-8,
    target: str | None = None,
    replace: bool = False,
    preset: str = "default",
    grant_to: str | None = None,
    options: Options | None = None,
    *,
    samplers: Samplers | None = None,
    rng: np.random.Generator | None = None,
    backend: Backend | None = None,
) -> str:
    """Make an (eps, delta)-differentially private mirror of `source`, and return its name.

    `samplers`, `rng` and `backend` are for the audit and the tests. The SQL functions, the
    public API and the command line have no way to pass them.
    """
    arguments.check_budget(eps, delta)
    chosen = arguments.check_preset(preset)
    rng = rng or np.random.default_rng()
    with _running(db, source, grant_to):
        options = dataclasses.replace(options or read_options(db), preset=chosen)
        target = claim_target(db, source, target, replace)
        schema = _open_source(db, source, target, reading=("private", "public"))
        accountant = Accountant(float(eps), float(delta), samplers)
        db.progress("checking the budget", None, 0)
        ledger.reserve(db, schema, accountant)
        digests = fingerprints(db, schema)
        db.notice(f'making the mirror "{target}" of "{source}": {_describe_roles(schema)}')
        with _backend(db, options, backend) as backend:
            with explained(private=True):
                model = pipeline.learn_model(db, schema, options, accountant, backend, rng)
            run = ledger.record(db, schema, target, chosen, accountant)
            store.save_model(db, source, run, model, digests)
            if exists(db, target):
                drop_mirror(db, target, replace)
            rows = pipeline.build_mirror(db, schema, model, target, options, backend, rng)
        publish(db, target, _guarantee(schema, model, eps, delta), grant_to)
        db.notice(f"{_wrote(rows, target)}, and {ledger.describe_spending(db, source, accountant)}")
    return target


def resample(
    db: Database,
    source: str,
    target: str | None = None,
    scale: float = 1.0,
    replace: bool = False,
    grant_to: str | None = None,
    options: Options | None = None,
    *,
    rng: np.random.Generator | None = None,
    backend: Backend | None = None,
) -> str:
    """Make another mirror from the last model of `source`. It reads no private row."""
    arguments.check_range("scale", scale, *arguments.SCALE_RANGE)
    rng = rng or np.random.default_rng()
    with _running(db, source, grant_to):
        options = options or read_options(db)
        target = claim_target(db, source, target, replace)
        schema = _open_source(db, source, target, reading=("public",))
        stored = store.load_model(db, schema)
        options = dataclasses.replace(options, preset=arguments.check_preset(stored.preset))
        db.notice(f'making the mirror "{target}" from the model of "{source}", at scale {scale:g}')
        with _backend(db, options, backend) as backend:
            if exists(db, target):
                drop_mirror(db, target, replace)
            rows = pipeline.build_mirror(
                db, schema, stored.model, target, options, backend, rng, float(scale)
            )
        publish(db, target, _guarantee(schema, stored.model, stored.eps, stored.delta), grant_to)
        db.notice(f"{_wrote(rows, target)}, and spent no privacy budget")
    return target


@contextmanager
def _running(db: Database, source: str, grant_to: str | None) -> Iterator[None]:
    """The checks that both jobs share, and a line in the `progress` view for as long as it runs."""
    with explained(private=False):
        require_installed(db)
        arguments.check_source(db, source)
        arguments.check_writable(db)
        arguments.check_grantee(db, grant_to)
        with pinned(db, {"application_name": "privlava", "privlava.running_source": source}):
            db.progress("reading the catalog", None, 0)
            yield


def _open_source(db: Database, source: str, target: str, reading: tuple[Role, ...]) -> Schema:
    schema = read_schema(db, source)
    arguments.check_has_tables(schema)
    check_apart(schema, target)
    # This reads no row. It meets any missing privilege or row security now, and from here on
    # keeps DDL, though not writers, away from the table.
    for table in schema.tables.values():
        if table.role in reading:
            db.execute(f"SELECT * FROM {table.sql} AS t LIMIT 0")
    return schema


@contextmanager
def _backend(db: Database, options: Options, shared: Backend | None) -> Iterator[Backend]:
    if shared is not None:
        yield shared
        return
    with Backend(options, db.poll) as backend:
        if options.device == "gpu":
            backend.call("child.describe")  # fail before any work if there is none
        yield backend


def _guarantee(schema: Schema, model: Model, eps: float, delta: float) -> str:
    roots = {table.root for table in model.plan.tables.values()}
    return describe_guarantee(schema, roots, eps, delta)


def _describe_roles(schema: Schema) -> str:
    roles = [table.role for table in schema.tables.values()]
    return ", ".join(_count(roles.count(role), f"{role} table") for role in sorted(set(roles)))


def _wrote(rows: dict[str, int], target: str) -> str:
    return f'wrote {_count(sum(rows.values()), "row")} into "{target}"'


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
