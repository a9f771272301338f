"""Checks a run against the caps, and records what it spent."""

import json
import math

from privlava_pg.catalog.schema import Schema
from privlava_pg.database.interface import Database
from privlava_pg.database.sql import array_text, identifier
from privlava_pg.errors import PrivlavaError, State
from privlava_pg.noise.accountant import Accountant
from privlava_pg.noise.conversion import epsilon_for, rho_for
from privlava_pg.runs.arguments import EPS_RANGE

_CAPS = """
SELECT source, quote_literal(source) AS quoted, eps, eps_cap, delta_cap, rho, threshold_delta
FROM privlava.budget WHERE source = ANY ($1::text[]) AND eps_cap IS NOT NULL ORDER BY source
"""
_RUN = """
INSERT INTO privlava.run_log
  (source, source_tables, other_tables, target, eps, delta, rho, threshold_delta, preset)
VALUES ($1, privlava._tables_in($1), $2::text[]::regclass[], $3,
        $4::float8, $5::float8, $6::float8, $7::float8, $8)
RETURNING id
"""
_MEASUREMENTS = """
INSERT INTO privlava.measurement_log
SELECT * FROM json_populate_recordset(NULL::privlava.measurement_log, $1::json)
"""
_TOTAL = "SELECT runs, eps, delta FROM privlava.budget WHERE source = $1"


def reserve(db: Database, schema: Schema, accountant: Accountant) -> None:
    """Refuse a run that would pass a cap. Others on these schemas wait until this one ends."""
    db.execute("SELECT privlava._take_turn($1::text[])", [_charged(schema)])
    check_caps(db, schema, accountant)


def _charged(schema: Schema) -> str:
    private = {table.schema for table in schema.tables.values() if table.role == "private"}
    return array_text(sorted(private | {schema.name}))


def check_caps(db: Database, schema: Schema, accountant: Accountant) -> None:
    if all(table.role != "private" for table in schema.tables.values()):
        return
    caps = db.query(_CAPS, [_charged(schema)])
    for source, quoted, eps, eps_cap, delta_cap, rho, threshold_delta in caps:
        delta_left = delta_cap - threshold_delta - accountant.threshold_delta
        rho_left = rho_for(eps_cap, delta_left) - rho if delta_left > 0 else 0.0
        if accountant.rho > rho_left * (1 + 1e-10):
            smaller = _smaller_run(accountant, rho_left) if delta_left > 0 else "lower delta, "
            raise PrivlavaError(
                State.CONFIGURATION_LIMIT_EXCEEDED,
                f'this run would take schema "{source}" past its privacy budget',
                detail=f"The cap is eps = {eps_cap:g} at delta = {delta_cap:g}, "
                f"and earlier runs have spent eps = {eps:g}.",
                hint=f"You can {smaller}draw from the last model with privlava.resample, "
                f"or raise the cap with privlava.set_budget({quoted}, eps, delta).",
            )


def _smaller_run(accountant: Accountant, rho: float) -> str:
    eps = epsilon_for(rho, accountant.delta - accountant.threshold_delta)
    eps = math.floor(eps * (1 - 1e-6) * 1e4) / 1e4
    return f"run with eps => {eps}, " if eps >= EPS_RANGE[0] else ""


def record(db: Database, schema: Schema, target: str, preset: str, accountant: Accountant) -> int:
    """Add the run and its releases, and return its id.

    A run chooses its costs from its own noisy answers, so what bounds its loss is the whole
    budget that it was allowed, not the part that it happened to use.
    """
    others = [
        identifier(table.schema, table.name)
        for table in schema.tables.values()
        if table.role == "private" and table.schema != schema.name
    ]
    budget = (accountant.eps, accountant.delta, accountant.rho, accountant.threshold_delta)
    cost = [repr(float(figure)) if accountant.releases else "0" for figure in budget]
    ((run,),) = db.query(_RUN, [schema.name, array_text(others), target, *cost, preset])
    rows = [
        {
            "run": run,
            "position": position,
            "purpose": release.label.purpose,
            "table_name": release.label.table,
            "columns": release.label.columns,
            "mechanism": release.mechanism,
            "cells": None if release.cells is None else int(release.cells),
            "sensitivity": float(release.sensitivity),
            "noise": float(release.scale),
            "rho": float(release.rho),
            "delta": float(release.delta),
        }
        for position, release in enumerate(accountant.releases, 1)
    ]
    db.execute(_MEASUREMENTS, [json.dumps(rows, ensure_ascii=False)])
    return int(run)


def describe_spending(db: Database, source: str, accountant: Accountant) -> str:
    if not accountant.releases:
        return "spent no privacy budget"
    ((runs, eps, delta),) = db.query(_TOTAL, [source])
    total = f" ({runs} runs in all: eps = {eps:g}, delta = {delta:g})" if runs > 1 else ""
    return f"spent eps = {accountant.eps:g}, delta = {accountant.delta:g}{total}"
