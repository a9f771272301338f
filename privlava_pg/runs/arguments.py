"""Checks that need no row, so that a mistake is refused at once."""

from numbers import Real
from typing import get_args

from privlava_pg.catalog.schema import Schema
from privlava_pg.database.interface import Database
from privlava_pg.errors import PrivlavaError, State
from privlava_pg.options import Preset

# set_budget has the same ranges.
EPS_RANGE = (1e-4, 1e6)
DELTA_RANGE = (1e-30, 0.1)
SCALE_RANGE = (1e-6, 1000.0)

_SESSION = """
SELECT current_setting('transaction_read_only')::boolean AS read_only,
       has_database_privilege(current_database(), 'CREATE')
         AND has_database_privilege(current_database(), 'TEMPORARY') AS may_create,
       quote_ident(current_database()) AS database, quote_ident(current_user) AS caller
"""
_SOURCE = """
SELECT has_schema_privilege(oid, 'USAGE') AS usable, quote_ident(nspname) AS schema,
       quote_ident(current_user) AS caller
FROM pg_namespace WHERE nspname = $1
"""


def check_budget(eps: float, delta: float) -> None:
    check_range("eps", eps, *EPS_RANGE)
    check_range("delta", delta, *DELTA_RANGE)


def check_range(name: str, value: float | None, low: float, high: float) -> None:
    hint = f"Give a number from {low:g} to {high:g}."
    check_given(name, value, hint)
    if not (isinstance(value, Real) and low <= float(value) <= high):
        raise PrivlavaError(
            State.INVALID_PARAMETER_VALUE, f"{name} = {value!r} is out of range", hint=hint
        )


def check_given(name: str, value: object, hint: str) -> None:
    if value is None:
        raise PrivlavaError(State.NULL_VALUE_NOT_ALLOWED, f"{name} must not be null", hint=hint)


def check_preset(preset: str) -> Preset:
    presets: tuple[Preset, ...] = get_args(Preset)
    hint = f"Give {' or '.join(map(repr, presets))}."
    check_given("preset", preset, hint)
    for known in presets:
        if preset == known:
            return known
    raise PrivlavaError(State.INVALID_PARAMETER_VALUE, f'there is no preset "{preset}"', hint=hint)


def is_system(schema: str) -> bool:
    return schema.startswith("pg_") or schema in ("information_schema", "privlava")


def check_source(db: Database, source: str) -> None:
    check_given("source", source, "Give the name of a schema.")
    found = db.query(_SOURCE, [source]) if "\0" not in source else []
    if not found:
        raise PrivlavaError(
            State.INVALID_SCHEMA_NAME,
            f'schema "{source}" does not exist',
            hint="Give its name as it is stored, in the same case and without double quotes.",
        )
    if is_system(source):
        raise PrivlavaError(
            State.INVALID_PARAMETER_VALUE,
            f'"{source}" is a system schema',
            hint="Give a schema that holds your own tables.",
        )
    usable, schema, caller = found[0]
    if not usable:
        raise PrivlavaError(
            State.INSUFFICIENT_PRIVILEGE,
            f'permission denied for schema "{source}"',
            hint=f"GRANT USAGE ON SCHEMA {schema} TO {caller};",
        )


def check_has_tables(schema: Schema) -> None:
    if not schema.tables:
        raise PrivlavaError(
            State.OBJECT_NOT_IN_PREREQUISITE_STATE,
            f'schema "{schema.name}" has no tables',
            hint="Give the schema that holds the tables to mirror.",
        )


def check_writable(db: Database) -> None:
    ((read_only, may_create, database, caller),) = db.query(_SESSION)
    if read_only:
        raise PrivlavaError(
            State.READ_ONLY_SQL_TRANSACTION,
            "cannot make a mirror in a read-only transaction",
            detail="A run writes the mirror and its entry in the ledger.",
            hint="Run it on the primary server, in a transaction that may write.",
        )
    if not may_create:
        raise PrivlavaError(
            State.INSUFFICIENT_PRIVILEGE,
            f"permission denied to create schemas and temporary tables in database {database}",
            hint=f"GRANT CREATE, TEMPORARY ON DATABASE {database} TO {caller};",
        )


def check_grantee(db: Database, role: str | None) -> None:
    if role is None or role == "public":
        return
    if "\0" in role or not db.query("SELECT 1 AS found FROM pg_roles WHERE rolname = $1", [role]):
        raise PrivlavaError(
            State.UNDEFINED_OBJECT,
            f'role "{role}" does not exist',
            hint="For grant_to, give a role's name as it is stored, or 'public' for everyone.",
        )
