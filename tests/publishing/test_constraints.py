"""Constraints end up validated, and sequences go on from the mirror's own rows."""

import psycopg
import pytest

from privlava_pg.errors import DatabaseError
from tests.publishing.structure import define, mirror
from tests.support.runs import value

UNVALIDATED = """
CREATE DOMAIN positive AS integer;
CREATE TABLE parent (id integer PRIMARY KEY);
CREATE TABLE t (a integer, b integer, c positive);
ALTER TABLE t ADD CONSTRAINT a CHECK (a > 0) NOT VALID,
  ADD CONSTRAINT small CHECK (a < 9) NOT VALID,
  ADD CONSTRAINT b FOREIGN KEY (b) REFERENCES parent NOT VALID;
ALTER DOMAIN positive ADD CONSTRAINT c CHECK (VALUE > 0) NOT VALID
"""


def unvalidated(connection):
    found = connection.execute("""
        SELECT conname FROM pg_constraint
        WHERE connamespace = 'mirror'::regnamespace AND NOT convalidated ORDER BY 1
    """)
    return [name for (name,) in found]


def test_constraints_that_the_source_never_validated_are_validated(connection):
    define(connection, UNVALIDATED)
    assert mirror(connection, rows="INSERT INTO mirror.t VALUES (1, NULL, 1)") == []
    assert unvalidated(connection) == []


def test_those_that_a_public_tables_own_rows_break_stay_as_they_were(connection):
    define(connection, UNVALIDATED)
    connection.execute("SELECT privlava.mark_public('app.t', 'app.parent')")
    notices = mirror(connection, rows="INSERT INTO mirror.t VALUES (-1, 7, -1)")
    assert unvalidated(connection) == ["a", "b", "c"]
    assert sum("stays NOT VALID" in notice for notice in notices) == 3


@pytest.mark.parametrize(("row", "sqlstate"), [("-1, NULL", "23514"), ("1, 7", "23503")])
def test_synthetic_rows_get_no_such_leave(connection, row, sqlstate):
    define(connection, UNVALIDATED)
    with pytest.raises(DatabaseError) as caught:
        mirror(connection, rows=f"INSERT INTO mirror.t VALUES ({row})")
    assert caught.value.sqlstate == sqlstate


def test_inheritance_keeps_each_tables_own_columns_and_constraints(connection):
    define(connection, """
        CREATE TABLE thing (id serial PRIMARY KEY, n integer CHECK (n > 0), m integer NOT NULL,
          CONSTRAINT alone CHECK (n < 5) NO INHERIT);
        CREATE TABLE named (name text DEFAULT 'x');
        CREATE TABLE pet (legs integer, CONSTRAINT thing_n_check CHECK (n > 0))
          INHERITS (thing, named);
        CREATE TABLE dog () INHERITS (pet);
        ALTER TABLE thing ADD late integer
    """)  # fmt: skip
    mirror(connection, rows="INSERT INTO mirror.dog (id, n, m) VALUES (40, 9, 1)")
    added = connection.execute("INSERT INTO mirror.pet (n, m) VALUES (7, 1) RETURNING *")
    assert added.fetchall() == [(41, 7, 1, "x", None, None)]
    assert value(connection, "SELECT count(*) FROM mirror.named") == 2
    for table, n in [("dog", 0), ("thing", 7)]:
        with pytest.raises(psycopg.errors.CheckViolation):
            connection.execute(f"INSERT INTO mirror.{table} (n, m) VALUES ({n}, 1)")


def test_sequences_go_on_from_the_mirrors_rows_and_not_from_the_sources(connection):
    define(connection, """
        CREATE SEQUENCE shared; CREATE SEQUENCE down INCREMENT -1; CREATE SEQUENCE invoice;
        CREATE SEQUENCE idle START 5; CREATE SEQUENCE old;
        CREATE FUNCTION next_invoice() RETURNS text LANGUAGE sql
          AS $$ SELECT 'INV-' || nextval('app.invoice') $$;
        CREATE TABLE a (id bigint GENERATED ALWAYS AS IDENTITY, n serial,
          s integer DEFAULT nextval('shared'), d integer DEFAULT nextval('down'),
          i text DEFAULT next_invoice(), o integer DEFAULT nextval('app.old'::text));
        CREATE TABLE b (s numeric DEFAULT nextval('shared'), e serial);
        SELECT setval(oid, 7777) FROM pg_class WHERE relkind = 'S' AND relname <> 'down'
          AND relnamespace = 'app'::regnamespace
    """)  # fmt: skip
    mirror(connection, rows="""
        INSERT INTO mirror.a OVERRIDING SYSTEM VALUE VALUES (10, -20, 30, -40, 'INV-50', 70);
        INSERT INTO mirror.b VALUES (60, 0), ('NaN', 0)
    """)  # fmt: skip
    connection.execute("DROP SCHEMA app CASCADE")
    added = connection.execute("INSERT INTO mirror.a DEFAULT VALUES RETURNING *")
    assert added.fetchall() == [(11, 1, 61, -41, "INV-51", 71)]
    assert value(connection, "SELECT nextval('mirror.idle')") == 5
    assert value(connection, "SELECT pg_get_serial_sequence('mirror.b', 'e')") == "mirror.b_e_seq"


def test_a_child_may_allow_nulls_that_its_parent_does_not(connection):
    define(connection, """
        CREATE TABLE parent (id integer);
        CREATE TABLE child () INHERITS (parent);
        ALTER TABLE ONLY parent ALTER id SET NOT NULL
    """)  # fmt: skip
    mirror(connection, rows="INSERT INTO mirror.child VALUES (NULL)")
    assert value(connection, "SELECT count(*) FROM mirror.parent") == 1


def test_a_foreign_partition_becomes_an_ordinary_one(connection):
    define(connection, """
        CREATE FOREIGN DATA WRAPPER nowhere;
        CREATE SERVER nowhere FOREIGN DATA WRAPPER nowhere;
        CREATE TABLE t (n integer) PARTITION BY LIST (n);
        CREATE FOREIGN TABLE far PARTITION OF t DEFAULT SERVER nowhere
    """)  # fmt: skip
    assert mirror(connection, rows="INSERT INTO mirror.t VALUES (1)") == []
    assert value(connection, "TABLE mirror.far") == 1


def test_the_mirror_is_analyzed(connection):
    define(connection, "CREATE TABLE t (n integer)")
    mirror(connection, rows="INSERT INTO mirror.t SELECT generate_series(1, 10)")
    assert value(connection, "SELECT count(*) FROM pg_stats WHERE schemaname = 'mirror'") == 1


def test_an_extensions_table_is_mirrored_only_where_a_key_leads_to_it(connection):
    define(connection, """
        CREATE EXTENSION citext SCHEMA public;
        CREATE TABLE unit (id serial PRIMARY KEY);
        CREATE TABLE internal (id integer);
        ALTER EXTENSION citext ADD TABLE unit;
        ALTER EXTENSION citext ADD TABLE internal;
        CREATE TABLE t (unit integer REFERENCES unit)
    """)  # fmt: skip
    mirror(connection)
    tables = connection.execute("SELECT tablename FROM pg_tables WHERE schemaname = 'mirror'")
    assert sorted(tables) == [("t",), ("unit",)]
