import numpy as np
import pytest

from tests.rows.scripted import BLIND, Mirror, Script, between, picks

RAISING = {
    "division": "a integer CHECK (100 / a > 0)",
    "overflow": "a integer, b smallint GENERATED ALWAYS AS (a * 10000) STORED",
    "precision": "a integer, b numeric(3, 1) GENERATED ALWAYS AS (a * 30) STORED",
    "length": "a integer, b varchar(3) GENERATED ALWAYS AS (repeat('x', a)) STORED",
    "function": "a integer CHECK (fussy(a))",
    "domain in an array": "a integer, b small[] GENERATED ALWAYS AS (ARRAY[a]::small[]) STORED",
}
HELPERS = """
CREATE DOMAIN small AS integer CHECK (VALUE < 4);
CREATE FUNCTION fussy(n integer) RETURNS boolean IMMUTABLE LANGUAGE plpgsql AS
    $$ BEGIN IF n > 3 THEN RAISE 'no' USING ERRCODE = 'ZZ001'; END IF; RETURN true; END $$;
"""


@pytest.mark.parametrize("columns", RAISING.values(), ids=RAISING)
def test_rows_on_which_an_expression_raises_are_redrawn(db, columns):
    script = Script(a=between(0, 5))
    mirror = Mirror(db, f"{HELPERS} CREATE TABLE t ({columns})").fill("t", 600, script)
    assert mirror.finish() == {"t": 600}
    assert 0 < script.redrawn[0][0] < 300
    assert mirror.one("SELECT count(a) = 600 AND count(DISTINCT a) >= 4 FROM m.t")


def test_values_that_their_type_refuses_are_redrawn(db):
    mirror = Mirror(db, "CREATE TABLE t (d date NOT NULL, n smallint NOT NULL, i integer NOT NULL)")
    script = Script(d=picks("2024-02-29", "2023-02-29"), n=between(0, 60000), i=picks("1", "one"))
    assert mirror.fill("t", 300, script).finish() == {"t": 300}


def test_only_the_offending_rows_and_columns_are_redrawn(db):
    script = Script(a=lambda rows: rows % 100, b=lambda rows: rows)
    mirror = Mirror(db, "CREATE TABLE t (a integer CHECK (a > 0), b integer)")
    assert mirror.fill("t", 1000, script).finish() == {"t": 1000}
    assert set(script.redrawn) == {(10, ("a",))}
    assert mirror.one("SELECT count(*) FROM m.t WHERE a = b % 100") == 990


def test_a_rule_between_two_columns_skews_neither(db):
    ddl = "CREATE TABLE t (state text, paid integer, CHECK ((state = 'done') = (paid IS NOT NULL)))"
    state, paid = picks("done", "open", p=[0.8, 0.2]), picks(7, None, p=[0.8, 0.2], seed=3)
    mirror = Mirror(db, ddl).fill("t", 5000, Script(["state", "paid"], state=state, paid=paid))
    assert mirror.finish() == {"t": 5000}
    # Rejection would leave 0.04 / 0.68, or 6%.
    assert 0.16 < mirror.one("SELECT avg((state = 'open')::int)::float8 FROM m.t") < 0.24


def test_a_narrow_rule_does_not_fill_its_column_with_nulls(db):
    mirror = Mirror(db, "CREATE TABLE t (a integer CHECK (a % 20 = 0))")
    mirror.fill("t", 3000, Script(a=picks(None, *range(100), p=[0.3] + [0.007] * 100)))
    assert mirror.finish() == {"t": 3000}
    assert 0.25 < mirror.one("SELECT avg((a IS NULL)::int)::float8 FROM m.t") < 0.35


@pytest.mark.parametrize(
    ("column", "left"),
    [
        ("a text CHECK (md5(a) < '0')", None),
        ("a text NOT NULL DEFAULT 'it''s' CHECK (md5(a) = md5('it' || '''s'))", "it's"),
        ("a text NOT NULL CHECK (reverse(a) = 'level')", "level"),
    ],
)
def test_null_the_default_or_a_constant_saves_a_row(db, column, left):
    mirror = Mirror(db, f"CREATE TABLE t ({column})").fill("t", 40, Script(a=picks("x")))
    assert mirror.finish() == {"t": 40}
    assert db.query("SELECT DISTINCT a FROM m.t") == [(left,)]


def test_hopeless_rows_are_dropped_with_their_children_and_counted(db, heard):
    ddl = """CREATE TABLE p (id integer PRIMARY KEY CONSTRAINT few CHECK (id < 70));
             CREATE TABLE c (p integer REFERENCES p)"""
    mirror = Mirror(db, ddl).fill("p", 100, keys=Script(id=lambda rows: rows))
    parent = np.arange(200) // 2
    mirror.fill("c", 200, keys=Script(p=parent.take), owner="p", parent=parent)
    assert mirror.finish() == {"p": 70, "c": 140}
    assert "dropped 30 of 100 synthetic rows of p" in str(heard.warnings[0])
    assert "dropped 60 of 200 synthetic rows of c" in str(heard.warnings[1])


def test_a_computed_column_is_judged_by_what_it_comes_to(db):
    ddl = """CREATE TABLE t (total smallint NOT NULL CHECK (total = a + "b b"), a integer,
             "b b" integer,
             twice integer GENERATED ALWAYS AS (total * 2) STORED CHECK (twice < 9))"""
    mirror = Mirror(db, ddl, computed={"t": {"total": '(a + "b b")'}})
    script = Script(**{"a": picks(1, 2, 40000, None), "b b": between(0, 3)})
    assert mirror.fill("t", 500, script).finish() == {"t": 500}
    assert db.query("SELECT min(total) AS low, max(total) AS high FROM m.t") == [(1, 4)]


def test_a_column_is_compared_in_its_own_collation(db):
    ddl = f"{BLIND}; CREATE TABLE t (a text COLLATE blind NOT NULL CHECK (a <> 'no'))"
    mirror = Mirror(db, ddl).fill("t", 100, Script(a=picks("NO", "yes")))
    assert mirror.finish() == {"t": 100}


def test_one_row_that_raises_is_found_among_thousands(db):
    script = Script(a=lambda rows: rows - 4321)
    mirror = Mirror(db, "CREATE TABLE t (a integer CHECK (1e6 / a <> 1e3))").fill("t", 6000, script)
    assert mirror.finish() == {"t": 6000}
    assert script.redrawn[0] == (2, ("a",))


def test_a_check_may_read_the_whole_row(db):
    ddl = """CREATE TABLE t (a integer, b integer, CHECK (tableoid <> 0));
             CREATE FUNCTION rises(r t) RETURNS boolean IMMUTABLE LANGUAGE sql RETURN r.a < r.b;
             ALTER TABLE t ADD CHECK (rises(t))"""
    mirror = Mirror(db, ddl).fill("t", 200, Script(a=between(0, 9), b=between(0, 9, 3)))
    assert mirror.finish() == {"t": 200}


@pytest.mark.parametrize("kind", ["integer", "counting", "digit"])
def test_rows_find_the_hash_partitions_that_exist(db, kind):
    labels = ", ".join(f"'{n}'" for n in range(1, 41))
    ddl = f"""CREATE DOMAIN counting AS integer CHECK (VALUE > 0);
              CREATE TYPE digit AS ENUM ({labels});
              CREATE TABLE t (a {kind} NOT NULL) PARTITION BY HASH (a);
              CREATE TABLE half PARTITION OF t FOR VALUES WITH (MODULUS 2, REMAINDER 1)"""
    assert Mirror(db, ddl).fill("t", 200, Script(a=between(0, 40))).finish() == {"t": 200}
