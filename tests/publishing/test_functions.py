"""A function in a constraint, a default or an index never carries source data into the mirror."""

import psycopg
import pytest

from privlava_pg.catalog.read import read_schema
from privlava_pg.mirror.ddl import create_tables
from tests.publishing.structure import define, mirror
from tests.support.runs import refused, value

LOOKUP = """
CREATE TABLE code (v text);
INSERT INTO code VALUES ('real');
CREATE VIEW codes AS TABLE code;
CREATE FUNCTION inner_known(s text) RETURNS boolean IMMUTABLE
  RETURN EXISTS (SELECT FROM codes WHERE v = s);
CREATE FUNCTION known(s text) RETURNS boolean IMMUTABLE LANGUAGE plpgsql
  AS $$ BEGIN RETURN inner_known(s); END $$;
CREATE FUNCTION opaque(s text) RETURNS boolean IMMUTABLE LANGUAGE plpgsql
  AS $$ BEGIN EXECUTE 'SELECT 1'; RETURN true; END $$;
"""
RULES = [
    "CREATE TABLE t (s text CHECK ({}(s)))",
    "CREATE TABLE t (s text, b boolean GENERATED ALWAYS AS ({}(s)) STORED)",
    "CREATE TABLE t (s text); CREATE UNIQUE INDEX ON t (s) WHERE {}(s)",
    "CREATE TABLE t (s text); CREATE INDEX ON t ({}(s))",
    "CREATE TABLE t (s text, EXCLUDE ({}(s) WITH =))",
    "CREATE DOMAIN d AS text CHECK ({}(VALUE)); CREATE TABLE t (s d[])",
    "CREATE TABLE t (s text) PARTITION BY LIST ({}(s))",
    "CREATE TABLE t (s text) PARTITION BY LIST (s); CREATE TABLE p PARTITION OF t (CHECK ({}(s))) DEFAULT",  # noqa: E501
    "CREATE OPERATOR !!! (function = {}, rightarg = text); CREATE TABLE t (s text CHECK (!!! s))",
]


@pytest.mark.parametrize("rule", RULES)
def test_a_rule_that_reads_a_private_table_is_refused(connection, db, rule):
    define(connection, LOOKUP + rule.format("known"))
    connection.execute("SET LOCAL search_path = pg_catalog")
    with refused("0A000", r"(?s)contents of table app\.code.*mark_public"):
        read_schema(db, "app")


@pytest.mark.parametrize("rule", [*RULES, "CREATE TABLE t (b boolean DEFAULT {}(''))"])
def test_a_function_that_cannot_be_inspected_is_refused(connection, db, rule):
    define(connection, LOOKUP + rule.format("opaque"))
    connection.execute("SET LOCAL search_path = pg_catalog")
    with refused("0A000", r"Function app\.opaque\(text\) runs SQL"):
        read_schema(db, "app")


def test_a_skipped_table_does_without_such_a_function(connection):
    define(connection, LOOKUP + "CREATE TABLE t (s text PRIMARY KEY CHECK (opaque(s)))")
    connection.execute("SELECT privlava.mark_skipped('app.t')")
    (notice,) = mirror(connection)
    assert notice.startswith("left out constraint t_s_check on table app.t")
    assert value(connection, "SELECT to_regclass('mirror.t_pkey')")


def test_a_check_may_read_a_public_table_and_then_reads_its_copy(connection):
    define(connection, LOOKUP + RULES[0].format("known"))
    connection.execute("SELECT privlava.mark_public('app.code')")
    mirror(
        connection, rows="INSERT INTO mirror.code VALUES ('a'); INSERT INTO mirror.t VALUES ('a')"
    )
    connection.execute("SET search_path = app")
    with pytest.raises(psycopg.errors.CheckViolation):
        connection.execute("INSERT INTO mirror.t VALUES ('real')")


def test_a_public_table_does_not_vouch_for_those_that_inherit_from_it(connection):
    define(connection, LOOKUP + RULES[0].format("known") + "; CREATE TABLE more () INHERITS (code)")
    connection.execute("SELECT privlava.mark_public('app.code')")
    with refused("0A000", r"contents of table app\.code"):
        mirror(connection)


def test_a_default_that_reads_a_table_reads_the_mirrors(connection):
    define(connection, LOOKUP + "CREATE TABLE t (b boolean DEFAULT known('real'))")
    mirror(connection)
    connection.execute("SET search_path = app")
    assert value(connection, "INSERT INTO app.t DEFAULT VALUES RETURNING b") is True
    assert value(connection, "INSERT INTO mirror.t DEFAULT VALUES RETURNING b") is False


def test_a_variable_called_like_a_table_is_not_a_read(connection):
    define(connection, """
        CREATE TABLE code (v text);
        CREATE TABLE message (v text);
        CREATE FUNCTION fine(code text) RETURNS boolean IMMUTABLE LANGUAGE plpgsql AS $$
        DECLARE copy text;
        BEGIN  -- SELECT FROM code; EXECUTE
          copy := 'FROM app.code';
          SELECT trim(both FROM code), code INTO copy, code;
          IF false THEN RAISE USING hint = '', message = ''; END IF;
          RETURN copy IS NOT DISTINCT FROM code;
        END $$;
        CREATE TABLE t (s text CHECK (fine(s)))
    """)  # fmt: skip
    mirror(connection, rows="INSERT INTO mirror.t VALUES ('a')")
    bodies = "SELECT count(DISTINCT prosrc), count(*) FROM pg_proc WHERE proname = 'fine'"
    assert connection.execute(bodies).fetchone() == (1, 2)


def test_the_sources_expressions_can_be_put_to_the_mirrors_types(connection, db):
    connection.execute("""
        CREATE SCHEMA app;
        CREATE TYPE app.e AS ENUM ('app.e', 'b');
        CREATE TABLE app.t (e app.e CHECK (e <> 'app.e'))
    """)
    schema = read_schema(db, "app")
    check = create_tables(db, schema, "mirror")(schema.tables["t"].checks[0].expression)
    judged = db.query(f"SELECT {check} FROM unnest(enum_range(NULL::mirror.e)) AS e")
    assert judged == [(False,), (True,)]
