"""Keeps each source's last model, for `resample`."""

import json
from dataclasses import dataclass

from privlava_pg.catalog.schema import Schema
from privlava_pg.database.interface import Database
from privlava_pg.errors import PrivlavaError, State
from privlava_pg.model import Model
from privlava_pg.runs import serialization
from privlava_pg.runs.fingerprint import fingerprints

FORMAT = 1
"""Raise it whenever the stored dataclasses or the fingerprints change, and keep reading the old."""

MAX_BYTES = 500_000_000
"""pg_dump writes a bytea as hex, in one allocation of at most 1 GB."""

_FORGET = "DELETE FROM privlava.models m USING privlava.runs r WHERE r.id = run AND source = $1"
_SAVE = "INSERT INTO privlava.models VALUES ($1::bigint, $2::integer, $3::jsonb, $4)"
_LOAD = """
SELECT format, fingerprints::text, body, quote_ident(source) AS named, source <> $1 AS renamed,
       eps, delta, preset
FROM privlava.models JOIN privlava.run_log ON id = run
WHERE run = (SELECT max(id) FROM privlava.runs WHERE source = $1)
"""
_AGAIN = "or learn a new model with privlava.synthesize, which spends budget."


@dataclass(frozen=True)
class Stored:
    model: Model
    eps: float
    delta: float
    preset: str


def save_model(db: Database, source: str, run: int, model: Model, digests: dict[str, str]) -> None:
    body = serialization.dumps(model)
    if len(body) > MAX_BYTES:
        raise PrivlavaError(
            State.PROGRAM_LIMIT_EXCEEDED,
            f"the model takes more than {MAX_BYTES // 10**6} MB, and cannot be stored",
            hint="Leave some tables out with privlava.mark_skipped, or lower privlava.memory.",
        )
    db.execute(_FORGET, [source])
    db.execute(_SAVE, [str(run), str(FORMAT), json.dumps(digests, ensure_ascii=False), body])


def load_model(db: Database, schema: Schema) -> Stored:
    found = db.query(_LOAD, [schema.name])
    if not found:
        raise PrivlavaError(
            State.OBJECT_NOT_IN_PREREQUISITE_STATE,
            f'schema "{schema.name}" has no stored model',
            hint="Run privlava.synthesize on it first.",
        )
    version, digests, body, named, renamed, eps, delta, preset = found[0]
    model = read_model(version, body)
    _check_unchanged(schema.name, json.loads(digests), fingerprints(db, schema))
    if renamed and any(f"{named}." in text for text in serialization.strings(model)):
        raise PrivlavaError(
            State.OBJECT_NOT_IN_PREREQUISITE_STATE,
            f'the model of schema "{schema.name}" refers to it by its former name {named}',
            hint=f"Give the schema that name again, {_AGAIN}",
        )
    return Stored(model, eps, delta, preset)


def read_model(version: int, body: bytes) -> Model:
    if version != FORMAT:
        raise PrivlavaError(
            State.FEATURE_NOT_SUPPORTED,
            f"the stored model has format {version}, and this privlava reads format {FORMAT}",
            hint=f"Use the version of privlava that stored it, {_AGAIN}",
        )
    try:
        return serialization.loads(body, Model)
    except ValueError as error:
        raise PrivlavaError(
            State.OBJECT_NOT_IN_PREREQUISITE_STATE,
            "the stored model is damaged",
            detail=str(error),
            hint=f"Restore privlava.models from a backup, {_AGAIN}",
        ) from None


def _check_unchanged(source: str, then: dict[str, str], now: dict[str, str]) -> None:
    changed = sorted(table for table in then | now if then.get(table) != now.get(table))
    if changed:
        raise PrivlavaError(
            State.OBJECT_NOT_IN_PREREQUISITE_STATE,
            f'schema "{source}" has changed since its model was learnt',
            detail="These tables differ in their definition, role, settings or public rows: "
            f"{', '.join(changed[:20])}{' and more' if len(changed) > 20 else ''}.",
            hint=f"Undo the change, {_AGAIN}",
        )
