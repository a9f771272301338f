"""The mirror's structure: what comes before its rows, and what comes after them."""

from collections.abc import Callable, Iterable

from privlava_pg.catalog.objects.definition import Definition
from privlava_pg.catalog.records import fetch
from privlava_pg.catalog.schema import Schema
from privlava_pg.database.interface import Database
from privlava_pg.database.sql import identifier
from privlava_pg.errors import DatabaseError, PrivlavaError, State
from privlava_pg.mirror.definition.blueprint import Blueprint, make_blueprint
from privlava_pg.mirror.definition.builder import Builder
from privlava_pg.mirror.definition.sequences import settle_sequences


def create_tables(db: Database, schema: Schema, target: str) -> Callable[[str], str]:
    """Create the target with its types, functions, sequences and tables, but no constraints.

    Returns a function that turns an expression from `schema` into one on the mirror's copies.
    """
    blueprint = make_blueprint(db, schema, target)
    db.execute(f"CREATE SCHEMA {identifier(target)}")
    Builder(db, blueprint).create(blueprint.before_rows)
    _refuse_ties(db, target)
    return blueprint.renaming.expression


def finish(db: Database, schema: Schema, target: str) -> None:
    """Add and validate constraints and indexes, then add views, set sequences and analyze.

    A row that breaks a constraint raises `DatabaseError`.
    """
    blueprint = make_blueprint(db, schema, target)
    builder = Builder(db, blueprint, blueprint.before_rows)
    builder.create(each for each in blueprint.after_rows if each.kind != "foreign key")
    # Verifying a foreign key is a join, whose plan needs statistics.
    _analyze(db, (identifier(target, table.mirror_name) for table in schema.tables.values()))
    builder.create(each for each in blueprint.after_rows if each.kind == "foreign key")
    builder.attempt(blueprint.optional)
    made = list(builder.made.values())
    for constraint in (each for each in made if each.details.get("validation")):
        builder.validate(constraint)
    _refuse_ties(db, target)
    settle_sequences(db, blueprint, builder.made)
    _refresh(db, blueprint, [each for each in made if each.kind == "materialized view"])


def _analyze(db: Database, relations: Iterable[str]) -> None:
    for relation in relations:
        db.execute(f"ANALYZE {relation}")


def _refresh(db: Database, blueprint: Blueprint, views: list[Definition]) -> None:
    """Compute materialized views from the mirror. One may read another through a function."""
    pending = [view for view in views if view.details["populated"]]
    while pending:
        failures = {}
        for view in pending:
            name = blueprint.renaming.name_of(view)
            try:
                with db.savepoint():
                    db.execute(f"REFRESH MATERIALIZED VIEW {name}")
                    _analyze(db, [name])
            except DatabaseError as error:
                failures[view.key] = f"left {view.label} unpopulated: SQLSTATE {error.sqlstate}"
        if len(failures) == len(pending):
            for message in failures.values():
                db.notice(message)
            return
        pending = [view for view in pending if view.key in failures]


def _refuse_ties(db: Database, target: str) -> None:
    """PostgreSQL's own record of dependencies has the last word on whether the mirror is whole."""
    ties = fetch(db, "catalog_ties($1::name)", target)
    if ties:
        dependent, referenced = min((tie["dependent"], tie["referenced"]) for tie in ties)
        raise PrivlavaError(
            State.FEATURE_NOT_SUPPORTED,
            f"the mirror's {dependent} would depend on {referenced}",
            detail="A mirror may depend on nothing outside itself but extensions.",
            hint="Change its definition in the source, or move it to another schema.",
        )
