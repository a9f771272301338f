"""The target schema: which names will do, who has it, and how it is handed over."""

from privlava_pg.catalog.schema import Schema
from privlava_pg.database.interface import Database
from privlava_pg.database.sql import identifier, literal
from privlava_pg.errors import PrivlavaError, State
from privlava_pg.runs.arguments import check_given, is_system
from privlava_pg.runs.replacement import MARK, check_replaceable, record_mirror

_LOCK_CLASS = int.from_bytes(b"lava")
_NAME = """
SELECT octet_length($1) AS bytes, current_setting('max_identifier_length')::integer AS most
"""
_CLAIM = f"SELECT pg_try_advisory_xact_lock({_LOCK_CLASS}, hashtext($1)) AS claimed"
_EXISTS = "SELECT to_regnamespace(quote_ident($1)) IS NOT NULL AS found"
_NAMED = 10


def claim_target(db: Database, source: str, target: str | None, replace: bool) -> str:
    """The mirror's name, once it is known to be free and no other run can take it."""
    check_given("replace", replace, "Give true or false.")
    name = f"{source}_synth" if target is None else target
    _check_name(db, source, name)
    if not db.query(_CLAIM, [name])[0][0]:
        raise PrivlavaError(
            State.OBJECT_IN_USE,
            f'another run is writing schema "{name}"',
            hint="Wait for it to end, or choose another target. privlava.progress shows it.",
        )
    if exists(db, name):
        check_replaceable(db, name, replace)
    return name


def exists(db: Database, target: str) -> bool:
    return bool(db.query(_EXISTS, [target])[0][0])


def check_apart(schema: Schema, target: str) -> None:
    for table in schema.tables.values():
        if table.schema == target:
            raise PrivlavaError(
                State.INVALID_PARAMETER_VALUE,
                f'the keys of schema "{schema.name}" lead to {table.id}, which is in the target',
                hint="Choose another target.",
            )


def _check_name(db: Database, source: str, name: str) -> None:
    if name == source:
        raise PrivlavaError(
            State.INVALID_PARAMETER_VALUE,
            f'the target "{name}" is the source',
            hint="privlava never changes the source. Choose another target.",
        )
    if not name or "\0" in name or is_system(name):
        raise PrivlavaError(
            State.INVALID_PARAMETER_VALUE,
            f'"{name}" cannot be the name of a mirror',
            hint="Choose a target that is not empty and not the name of a system schema.",
        )
    ((size, most),) = db.query(_NAME, [name])
    if size > most:
        raise PrivlavaError(
            State.PROGRAM_LIMIT_EXCEEDED,
            f'the target "{name}" is longer than {most} bytes',
            hint="Give a shorter one with target => 'name'.",
        )


def publish(db: Database, target: str, guarantee: str, grant_to: str | None) -> None:
    """Label a finished mirror, remember what it holds, and let the analysts read it."""
    schema = identifier(target)
    db.execute(f"COMMENT ON SCHEMA {schema} IS {literal(f'{MARK} {guarantee}')}")
    record_mirror(db, target)
    if grant_to is not None:
        role = "PUBLIC" if grant_to == "public" else identifier(grant_to)
        db.execute(f"GRANT USAGE ON SCHEMA {schema} TO {role}")
        db.execute(f"GRANT SELECT ON ALL TABLES IN SCHEMA {schema} TO {role}")


def describe_guarantee(schema: Schema, roots: set[str], eps: float, delta: float) -> str:
    public = {table.id for table in schema.tables.values() if table.role == "public"}
    sentences = []
    if roots:
        sentences.append(
            f"Its rows are synthetic, and differentially private with eps = {eps:.10g} and "
            f"delta = {delta:.10g} for adding or removing one unit with all the rows that it owns. "
            f"A unit is a row of {_listed(roots)}, or any other row that has no owner."
        )
    if public:
        sentences.append(f"Marked public and copied as they are: {_listed(public)}.")
    return " ".join(sentences) or "It has no rows."


def _listed(names: set[str]) -> str:
    more = f" and {len(names) - _NAMED} more tables" if len(names) > _NAMED else ""
    return ", ".join(sorted(names)[:_NAMED]) + more
