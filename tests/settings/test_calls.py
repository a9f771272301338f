"""Who may change a setting, what is accepted, and how each is undone."""

import psycopg
import pytest

from privlava_pg.columns.fakes import PLACEHOLDERS
from tests.support.runs import refused, value

TABLES = """
CREATE TYPE size AS ENUM ('s', 'm');
CREATE DOMAIN score AS integer NOT NULL CHECK (VALUE < 10);
CREATE TABLE p (id int PRIMARY KEY, code text UNIQUE, loose int);
CREATE TABLE t (id int PRIMARY KEY, a int REFERENCES p, b int REFERENCES p, up int REFERENCES t,
  c bigint, word varchar(3), size size, score score, at timestamptz, stay daterange, ratio real,
  twice int GENERATED ALWAYS AS (2 * id) STORED);
CREATE TABLE whole (n int) PARTITION BY LIST (n);
CREATE TABLE piece PARTITION OF whole DEFAULT;
CREATE VIEW v AS TABLE p;
CREATE TEMPORARY TABLE fleeting ();
"""


@pytest.fixture(scope="module")
def shared(cluster):
    with cluster.database("extension") as connection:
        connection.execute(TABLES)
        yield connection


@pytest.fixture
def session(shared):
    with shared.transaction(force_rollback=True):
        yield shared


@pytest.mark.parametrize(
    ("call", "sqlstate"),
    [
        ("mark_public(NULL)", "22004"),
        ("mark_public(VARIADIC NULL)", "22004"),
        ("mark_public('p', 'v')", "42809"),
        ("mark_public('piece')", "42809"),
        ("mark_public('fleeting')", "42809"),
        ("mark_public('pg_authid')", "42809"),
        ("mark_skipped(1)", "42P01"),
        ("set_column('t', 'missing', lower => 1)", "42703"),
        ("set_column('t', NULL, lower => 1)", "22004"),
        ("set_column('t', 'c')", "22023"),
        ("set_column('t', 'c', lower => 1, placeholder => 'text')", "22023"),
        ("set_column('t', 'c', lower => 10, upper => 9)", "22023"),
        ("set_column('t', 'c', lower => 'one')", "22023"),
        ("set_column('t', 'id', upper => 1e12)", "22023"),
        ("set_column('t', 'ratio', upper => 'NaN')", "22023"),
        ("set_column('t', 'at', upper => 'infinity')", "22023"),
        ("set_column('t', 'word', lower => 'a')", "42804"),
        ("set_column('t', 'word', categories => ARRAY['long'])", "22023"),
        ("set_column('t', 'word', categories => ARRAY['a', NULL])", "22023"),
        ("set_column('t', 'word', categories => '{}')", "22023"),
        ("set_column('t', 'word', categories => 'a')", "22023"),
        ("set_column('t', 'size', categories => '{xl}')", "22023"),
        ("set_column('t', 'score', categories => '{10}')", "22023"),
        ("set_column('t', 'word', placeholder => 'shoe')", "22023"),
        ("set_column('t', 'score', placeholder => 'null')", "22023"),
        ("set_column('t', 'c', placeholder => 'email')", "42804"),
        ("set_column('t', 'twice', lower => 0)", "22023"),
        ("set_foreign_key('t', 't_pkey', owner => true)", "42704"),
        ("set_foreign_key('t', 't_a_fkey')", "22023"),
        ("set_foreign_key('t', 't_a_fkey', max_children => 0)", "22023"),
        ("set_foreign_key('t', 't_up_fkey', owner => true)", "22023"),
        ("declare_foreign_key('t', '{a}', 'p')", "42710"),
        ("declare_foreign_key('t', '{c}', 'p', constraint_name => 't_a_fkey')", "42710"),
        ("declare_foreign_key('t', '{c,a}', 'p')", "42830"),
        ("declare_foreign_key('t', NULL, 'p')", "42830"),
        ("declare_foreign_key('t', '{c}', 'p', '{loose}')", "42830"),
        ("declare_foreign_key('t', '{c}', 'whole')", "42830"),
        ("declare_foreign_key('t', '{word}', 'p')", "42804"),
        ("declare_foreign_key('t', '{missing}', 'p')", "42703"),
    ],
)
def test_bad_input_gets_a_sqlstate_and_a_hint(session, call, sqlstate):
    with refused(sqlstate):
        session.execute(f"SELECT privlava.{call}")


@pytest.mark.parametrize(
    ("arguments", "stored"),
    [
        ("'ratio', lower => 0, upper => 9.50", ("0", "9.5", None)),
        ("'at', upper => '2020-1-2'", (None, "2020-01-02 00:00:00+00", None)),
        ("'stay', lower => date '2020-03-04'", ("2020-03-04", None, None)),
        ("'c', categories => ARRAY[2, 1, 2]", (None, None, ["2", "1"])),
        ("'word', categories => ARRAY['a''b', '%s', 'NUL']", (None, None, ["a'b", "%s", "NUL"])),
    ],
)
def test_values_are_stored_in_the_types_own_form(session, arguments, stored):
    session.execute("SET TimeZone = 'Asia/Tokyo'; SET DateStyle = 'German'")
    session.execute(f"SELECT privlava.set_column('t', {arguments})")
    found = session.execute("SELECT lower, upper, categories FROM privlava.column_settings")
    assert found.fetchall() == [stored]


def test_every_placeholder_that_the_engine_has_can_be_chosen(session):
    for name in PLACEHOLDERS:
        session.execute("SELECT privlava.set_column('p', 'code', placeholder => %s)", [name])
        assert value(session, "SELECT placeholder FROM privlava.column_settings") == name


def test_choosing_an_owner_key_replaces_the_earlier_choice(session):
    session.execute("""
        SELECT privlava.set_foreign_key('t', 't_a_fkey', owner => true);
        SELECT privlava.set_foreign_key('t', 't_a_fkey', max_children => 3);
        SELECT privlava.set_foreign_key('t', privlava.declare_foreign_key('t', '{c}', 'p'), true)
    """)
    found = session.execute(
        "SELECT columns[1], owner, max_children FROM privlava.key_settings ORDER BY 1"
    )
    assert found.fetchall() == [("a", None, 3), ("c", True, None)]


@pytest.mark.parametrize(
    ("view", "call", "undo"),
    [
        ("table", "mark_public('p', 'p')", "mark_private('p')"),
        ("table", "mark_skipped('whole')", "mark_private('whole')"),
        ("column", "set_column('t', 'c', lower => 1)", "reset_column('t', 'c')"),
        ("key", "set_foreign_key('t', 't_a_fkey', false)", "reset_foreign_key('t', 't_a_fkey')"),
        ("key", "declare_foreign_key('t', '{c}', 'p')", "reset_foreign_key('t', 't_c_fkey')"),
    ],
)
def test_each_setting_can_be_undone(session, view, call, undo):
    for statement, count in [(call, 1), (undo, 0)]:
        session.execute(f"SELECT privlava.{statement}")
        assert value(session, f"SELECT count(*) FROM privlava.{view}_settings") == count


@pytest.mark.parametrize(
    "statement",
    [
        "SELECT privlava.mark_public('p')",
        "SELECT privlava._mark('{p}', 'public')",
        "INSERT INTO privlava._stored_marks VALUES ('p', 'public', now(), 0, '{}')",
        "UPDATE privlava._stored_marks SET role = 'public'",
        "UPDATE privlava._stored_marks SET relation = 'p' WHERE role = 'public'",
    ],
)
def test_a_curator_cannot_make_anothers_table_public(cluster, session, statement):
    curator = cluster.role("curator", "IN ROLE privlava_curator")
    session.execute(f"ALTER TABLE t OWNER TO {curator}; SET ROLE {curator}")
    session.execute("SELECT privlava.mark_public('t'), privlava.mark_skipped('whole')")
    with refused("42501", "only the owner"):
        session.execute(statement)


def test_a_curator_keeps_anothers_mark_up_to_date(cluster, session):
    curator = cluster.role("curator", "IN ROLE privlava_curator")
    session.execute("SELECT privlava.mark_public('p'); ALTER TABLE p RENAME TO q")
    session.execute(f"SET ROLE {curator}; SELECT privlava.refresh_settings()")
    assert value(session, "SELECT relation::text FROM privlava.table_settings") == "q"


def test_an_owner_who_is_no_curator_cannot_mark(cluster, session):
    owner = cluster.role("owner")
    session.execute(f"ALTER TABLE p OWNER TO {owner}; SET ROLE {owner}")
    with pytest.raises(psycopg.errors.InsufficientPrivilege):
        session.execute("SELECT privlava.mark_public('p')")
