"""Builds a mirror's structure without a model, and compares structures as pg_dump sees them."""

import re

from privlava_pg.catalog.read import read_schema
from privlava_pg.database.client import transaction
from privlava_pg.mirror.ddl import create_tables, finish
from tests.support.runs import Recorder


def mirror(connection, source="app", target="mirror", rows=""):
    """Make the mirror, with whatever the statements in `rows` insert, and return its notices."""
    heard = Recorder()
    with transaction(connection, heard) as db:
        schema = read_schema(db, source)
        create_tables(db, schema, target)
        if rows:
            db.execute(rows)
        finish(db, schema, target)
    return heard.notices


def define(connection, script, schema="app"):
    connection.execute(f"CREATE SCHEMA IF NOT EXISTS {schema}; SET search_path = {schema}, public")
    connection.execute(script)
    connection.execute("RESET search_path")


def dumped(cluster, connection, schema):
    """Each object's statements in a dump of the schema."""
    script = cluster.dump(connection, "--schema-only", "--no-owner", "-n", schema)
    entries = re.split(r"^--\n-- Name: .*\n--\n", script, flags=re.MULTILINE)[1:]
    return {re.sub(r"(?m)^(--|\\|SET ).*", "", entry).strip() for entry in entries}
