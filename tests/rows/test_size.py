"""Schemas that are large in tables or in columns, and small in rows."""

import random

from privlava_pg.options import Options
from tests.rows.enforced import enforced
from tests.support.runs import value

KINDS = ["integer NOT NULL", "text", "numeric(6, 2)", "boolean NOT NULL", "date"]
VALUES = ["i % 7", "'v' || i % 3", "i / 4.0", "i % 2 = 0", "date '2020-01-01' + i"]


def many_tables(count, rows=10, seed=0):
    """Two keys a table: one to an earlier table, and a nullable one to any, so some form cycles."""
    rng = random.Random(seed)
    script = ["CREATE SCHEMA app"]
    for n in range(count):
        script += [
            f"CREATE TABLE app.t{n} (id serial PRIMARY KEY, up integer NOT NULL, aside integer,"
            " name text NOT NULL, price numeric CHECK (price > 0), UNIQUE (up, price))",
            f"INSERT INTO app.t{n} SELECT i, 1 + i * 7 % {rows}, nullif(i * 3 % {rows}, 0),"
            f" 'n' || i % 4, i FROM generate_series(1, {rows}) i",
        ]
    for n in range(count):
        for column, parent in (("up", rng.randrange(max(n, 1))), ("aside", rng.randrange(count))):
            script.append(
                f"ALTER TABLE app.t{n} ADD FOREIGN KEY ({column}) REFERENCES app.t{parent}"
            )
    return ";\n".join(script)


def test_hundreds_of_tables_fit_the_default_lock_table(connection, synthesize):
    connection.execute(many_tables(300))
    synthesize(connection, "app", eps=1.6)
    assert enforced(connection, "app_synth") == enforced(connection, "app")


def test_wide_tiny_and_empty_tables_finish_in_little_memory(connection, synthesize):
    columns = ", ".join(f"c{n} {KINDS[n % 5]}" for n in range(300))
    values = ", ".join(VALUES[n % 5] for n in range(300))
    connection.execute(f"""
        CREATE SCHEMA app; SET search_path = app;
        CREATE TABLE wide (id integer PRIMARY KEY, {columns});
        INSERT INTO wide SELECT i, {values} FROM generate_series(1, 2500) i;
        CREATE TABLE empty (id boolean PRIMARY KEY);
        CREATE TABLE tiny (id integer PRIMARY KEY, flag boolean NOT NULL UNIQUE REFERENCES empty);
        CREATE TABLE ten (wide integer PRIMARY KEY REFERENCES wide, tiny integer REFERENCES tiny);
        INSERT INTO ten SELECT generate_series(1, 10);
        CREATE TABLE no_columns ();
        INSERT INTO no_columns SELECT FROM generate_series(1, 2000);
        CREATE TABLE no_partitions (a integer) PARTITION BY LIST (a);
        RESET search_path""")
    synthesize(connection, "app", eps=8, options=Options(memory=512 << 20))
    assert enforced(connection, "app_synth") == enforced(connection, "app")
    assert 2000 < value(connection, "SELECT count(*) FROM app_synth.wide") < 3000
    assert 1500 < value(connection, "SELECT count(*) FROM app_synth.no_columns") < 2500
    assert value(connection, "SELECT count(*) FROM app_synth.no_partitions") == 0
