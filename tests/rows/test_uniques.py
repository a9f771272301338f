import numpy as np
import pytest

from tests.rows.scripted import BLIND, SMALL_BATCHES, Mirror, Script, between, picks

SPELLINGS = {
    "citext": ("CREATE EXTENSION citext SCHEMA public", "public.citext UNIQUE", "ab AB Ab cd CD"),
    "collation": (BLIND, "text COLLATE blind UNIQUE", "ab AB Ab cd CD"),
    "numeric": ("", "numeric UNIQUE", "1 1.0 1.00 -1 -1.0"),
    "rounding": ("", "numeric(3, 1) UNIQUE", "1 1.01 0.99 -1 -1.0"),
    "float": ("", "real UNIQUE", "0 -0 NaN nan"),
    "interval": ("", "interval UNIQUE", "1day 24hours 1mon 30days"),
    "length": ("", "varchar(2) UNIQUE", "ab abc abd cd"),
    "zone": ("", "timestamptz UNIQUE", "2020-01-01T01:00+01 2020-01-01T00:00Z infinity"),
    "jsonb": ("", "jsonb UNIQUE", "[1] [1.0] {}"),
}


@pytest.mark.parametrize(("setup", "column", "values"), SPELLINGS.values(), ids=SPELLINGS)
def test_values_are_equal_as_postgresql_compares_them(db, setup, column, values):
    mirror = Mirror(db, f"{setup}; CREATE TABLE t (a {column} NOT NULL)")
    assert mirror.fill("t", 30, Script(a=picks(*values.split()))).finish() == {"t": 2}


def test_keys_stay_distinct_across_batches(db):
    ddl = """CREATE TABLE t (a integer NOT NULL UNIQUE, b text NOT NULL, c text NOT NULL);
             CREATE UNIQUE INDEX ON t (lower(b)); CREATE UNIQUE INDEX ON t (reverse(c))"""
    script = Script(a=between(1, 7000), b=between(1, 7000, 3), c=between(1, 7000, 4))
    mirror = Mirror(db, ddl, SMALL_BATCHES).fill("t", 3500, script)
    assert mirror.finish() == {"t": 3500}
    assert {columns for _, columns in script.redrawn} == {("a",), ("b",), ("c",)}


def test_a_nullable_column_that_runs_out_of_values_loses_no_row(db, heard):
    mirror = Mirror(db, "CREATE TABLE t (a integer UNIQUE)").fill(
        "t", 200, Script(a=between(1, 20))
    )
    assert mirror.finish() == {"t": 200}
    assert mirror.one("SELECT count(a) FROM m.t") == 20
    assert not heard.warnings


@pytest.mark.parametrize("kind", ["integer", "numeric"])
def test_nulls_that_are_not_distinct_appear_once(db, kind):
    if int(db.query("SHOW server_version_num")[0][0]) < 150000:
        pytest.skip("NULLS NOT DISTINCT came with PostgreSQL 15")
    mirror = Mirror(db, f"CREATE TABLE t (a {kind} UNIQUE NULLS NOT DISTINCT)")
    mirror.fill("t", 100, Script(a=picks(None, *range(1000), p=[0.5] + [0.0005] * 1000)))
    assert mirror.finish() == {"t": 100}
    assert mirror.one("SELECT count(a) FROM m.t") == 99


def test_ordinary_columns_vary_before_keys(db):
    mirror = Mirror(db, "CREATE TABLE t (k integer, a integer, UNIQUE (k, a))")
    keys = Script(k=lambda rows: rows // 3)
    assert mirror.fill("t", 600, Script(a=between(1, 60)), keys).finish() == {"t": 600}
    assert not keys.redrawn


def test_a_flag_that_one_row_in_a_group_may_have_keeps_its_share(db):
    ddl = """CREATE TABLE t (guest integer, kind text NOT NULL, main boolean NOT NULL,
                             UNIQUE (guest, kind));
             CREATE UNIQUE INDEX ON t (guest) WHERE main"""
    script = Script(kind=picks(*"abcd", p=[0.4, 0.4, 0.1, 0.1]), main=picks("t", "f", seed=5))
    mirror = Mirror(db, ddl).fill("t", 6000, script, Script(["guest"], guest=lambda r: r // 2))
    assert mirror.finish() == {"t": 6000}
    # Redrawing alone would leave 37.5% main, and 29% of kinds c and d.
    assert mirror.one("SELECT avg(main::int)::float8 FROM m.t") > 0.46
    assert mirror.one("SELECT avg((kind > 'b')::int)::float8 FROM m.t") < 0.23


def test_an_exclusion_constraint_keeps_its_rows_though_its_expression_can_raise(db):
    ddl = """CREATE EXTENSION btree_gist SCHEMA public;
             CREATE TABLE t (room integer, a integer NOT NULL, b integer NOT NULL, live boolean,
                 EXCLUDE USING gist (room WITH =, int4range(a, b) WITH &&) WHERE (live))"""
    script = Script(a=between(0, 100), b=between(0, 100, 7), live=picks("t", "f", p=[0.9, 0.1]))
    keys = Script(["room"], room=lambda rows: rows // 2)
    mirror = Mirror(db, ddl, SMALL_BATCHES).fill("t", 2001, script, keys)
    assert mirror.finish() == {"t": 2001}
    assert mirror.one("SELECT avg(live::int)::float8 FROM m.t") > 0.7


def test_a_key_with_no_other_value_to_take_ends_in_a_drop(db):
    mirror = Mirror(db, "CREATE TABLE t (k integer PRIMARY KEY)")
    keys = Script(["k"], k=np.zeros_like)
    assert mirror.fill("t", 5, keys=keys).finish() == {"t": 1}
    assert len(keys.redrawn) < 50


def test_judging_small_tables_leaves_no_locks_behind(db):
    ddl = "".join(f"CREATE TABLE t{n} (a real UNIQUE CHECK (1 / a > 0));" for n in range(10))
    mirror = Mirror(db, ddl)
    held = """SELECT count(DISTINCT (locktype, relation, classid, objid)) FROM pg_locks
              WHERE pid = pg_backend_pid() AND locktype IN ('relation', 'object')"""
    mirror.fill("t0", 20, Script(a=between(0, 9)))
    before = mirror.one(held)
    for n in range(1, 10):
        mirror.fill(f"t{n}", 20, Script(a=between(0, 9)))
    assert mirror.one(held) <= before
