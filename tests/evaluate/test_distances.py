"""Mirrors made by hand, whose distances are known."""

import pytest

from privlava_pg import Client, PrivlavaError
from privlava_pg.evaluate import counting

FAMILIES = """
CREATE TABLE home (id integer PRIMARY KEY, town text NOT NULL);
CREATE TABLE person (id integer PRIMARY KEY, home integer NOT NULL REFERENCES home,
                     left_handed boolean NOT NULL, age integer NOT NULL);
INSERT INTO home SELECT i, CASE i % 2 WHEN 0 THEN 'even' ELSE 'odd' END
FROM generate_series(0, 399) AS i;
-- Both members of a home are alike, and the town tells which hand they use.
INSERT INTO person SELECT i, i / 2, i / 2 % 2 = 0, 30 + i / 2 % 2 FROM generate_series(0, 799) AS i;
CREATE SCHEMA public_synth;
CREATE TABLE public_synth.home AS TABLE home;
CREATE TABLE public_synth.person AS SELECT * FROM person ORDER BY md5(id::text);
"""


@pytest.fixture
def families(connection):
    connection.execute(FAMILIES)
    return connection


def distances(connection):
    return {
        (row.kind, row.table_name, row.column_name, row.other_column): row.distance
        for row in Client(connection).evaluate("public")
    }


def moved(connection):
    return {name: distance for name, distance in distances(connection).items() if distance > 1e-9}


def test_a_copy_in_another_order_is_at_no_distance(families):
    found = distances(families)
    kinds = {"rows", "column", "pair", "parent-child", "sibling", "fan-out"}
    assert {kind for kind, *_ in found} == kinds
    assert set(found.values()) == {0}


def test_a_broken_pair_shows_although_its_columns_are_right(families):
    families.execute("UPDATE public_synth.person SET age = 30 + id / 4 % 2")
    assert moved(families) == {
        ("pair", "person", "left_handed", "age"): 0.5,
        ("parent-child", "person", "age", "town"): 0.5,
    }


def test_dealing_children_to_other_parents_shows_only_across_rows(families):
    families.execute("UPDATE public_synth.person SET home = (id + 1) / 2 % 400")
    assert moved(families) == {
        ("parent-child", "person", "left_handed", "town"): 0.5,
        ("parent-child", "person", "age", "town"): 0.5,
        ("sibling", "person", "left_handed", "left_handed"): 1,
        ("sibling", "person", "age", "age"): 1,
    }


def test_fan_out_counts_parents_without_children(families):
    families.execute("DELETE FROM public_synth.person WHERE home < 100")
    assert moved(families) == {
        ("rows", "person", None, None): 0.25,
        ("fan-out", "person", None, None): 0.25,
    }


def test_a_large_table_gives_the_same_figures_in_several_passes(families, monkeypatch):
    families.execute("UPDATE public_synth.person SET home = id % 37, age = id % 3 + 29")
    whole = distances(families)
    monkeypatch.setattr(counting, "BATCH_BYTES", 2000)
    assert distances(families) == pytest.approx(whole)
    assert whole["sibling", "person", "age", "age"] > 0.5


def test_a_point_mass_is_told_from_its_neighbours(connection):
    connection.execute("""
        CREATE TABLE pay AS SELECT greatest(0, i - 800) AS bonus FROM generate_series(1, 1000) AS i;
        CREATE SCHEMA public_synth;
        CREATE TABLE public_synth.pay AS SELECT greatest(1, bonus) AS bonus FROM pay""")
    assert moved(connection) == {("column", "pay", "bonus", None): pytest.approx(0.8)}


def test_every_type_and_key_shape_can_be_compared(connection):
    tables = """
        CREATE TYPE {0}.mood AS ENUM ('low', 'high');
        CREATE TYPE {0}.pair AS (a integer, b text);
        CREATE DOMAIN {0}.share AS numeric CHECK (VALUE >= 0);
        CREATE TABLE {0}.owner (login citext PRIMARY KEY, code char(4) COLLATE "C", mood {0}.mood,
                                boss citext REFERENCES {0}.owner, UNIQUE (code, mood));
        CREATE TABLE {0}.thing (
            login citext REFERENCES {0}.owner, code varchar(9) COLLATE "POSIX", mood {0}.mood,
            share {0}.share, huge numeric, ratio real, price money, due date, seen timestamptz,
            took interval, opens timetz, doc json, spot point, tags text[], couple {0}.pair,
            blob bytea, stay int4range, page xml, never integer,
            FOREIGN KEY (code, mood) REFERENCES {0}.owner (code, mood)
        ) PARTITION BY HASH (due);
        CREATE TABLE {0}.thing_0 PARTITION OF {0}.thing FOR VALUES WITH (MODULUS 2, REMAINDER 0);
        CREATE TABLE {0}.thing_1 PARTITION OF {0}.thing FOR VALUES WITH (MODULUS 2, REMAINDER 1);
        CREATE TABLE {0}.bare ();
        INSERT INTO {0}.owner SELECT 'User' || i, i, 'low', 'USER1' FROM generate_series(1, 50) i;
        INSERT INTO {0}.thing
        SELECT 'user' || 1 + i % 50, 1 + i % 50, 'low', i, i * 1e400,
               CASE i % 9 WHEN 0 THEN 'NaN' WHEN 1 THEN '-Infinity' ELSE i::real END, i,
               CASE i % 2 WHEN 0 THEN 'infinity' ELSE date '2020-01-01' + i END,
               to_timestamp(i * 1.2345), i * interval '1 day', timetz '10:00+02', '[1]',
               point(i % 2, 0), ARRAY['a"b', NULL], ROW(NULL, NULL)::{0}.pair, '\\x00',
               int4range(i, i + 1), '<a/>', NULL
        FROM generate_series(1, 200) AS i"""
    connection.execute("CREATE EXTENSION citext; CREATE SCHEMA public_synth")
    for schema in ("public", "public_synth"):
        connection.execute(tables.format(schema))
    assert moved(connection) == {}
    connection.execute("UPDATE public_synth.thing SET login = 'user1', couple = NULL, huge = 0")
    found = moved(connection)
    assert found["column", "thing", "couple", None] == 1
    assert found["column", "thing", "huge", None] == pytest.approx(0.9)
    rows = Client(connection).evaluate("public")
    fan_outs = {row.foreign_key: row.distance for row in rows if row.kind == "fan-out"}
    assert fan_outs == {"owner_boss_fkey": 0, "thing_code_mood_fkey": 0, "thing_login_fkey": 1}


def test_an_empty_mirror_is_as_far_as_can_be(families):
    families.execute("TRUNCATE public_synth.home, public_synth.person")
    assert set(distances(families).values()) == {1}


@pytest.mark.parametrize(
    ("change", "sqlstate"),
    [
        ("DROP SCHEMA public_synth CASCADE", "3F000"),
        ("DROP TABLE public_synth.home", "55000"),
        ("ALTER TABLE person ADD height integer", "55000"),
    ],
)
def test_a_missing_or_outdated_mirror_is_explained(families, change, sqlstate):
    families.execute(change)
    with pytest.raises(PrivlavaError, match="public_synth") as caught:
        distances(families)
    assert caught.value.sqlstate == sqlstate


def test_no_source_value_is_written_into_a_statement(families, cluster):
    families.execute("UPDATE home SET town = 'Secretville'")
    families.execute("SET log_statement = 'all'; SET log_parameter_max_length = 0")
    before = len(cluster.log)
    distances(families)
    assert "array_position" in cluster.log[before:]
    assert "Secretville" not in cluster.log[before:]
