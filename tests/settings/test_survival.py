"""Settings follow a rename, go with a drop, and come back from a dump."""

import re

import pytest

from privlava_pg.catalog.read import read_schema
from tests.support.runs import in_transaction, refused, value

SETUP = """
CREATE TABLE kind (gone int, id int PRIMARY KEY);
CREATE TABLE log (n int);
CREATE TABLE item (gone int, size int, colour text,
  kind int CONSTRAINT real REFERENCES kind, also int);
SELECT privlava.mark_public('kind'), privlava.mark_skipped('log'),
  privlava.set_column('item', 'size', lower => 1, upper => 9),
  privlava.set_column('item', 'colour', categories => ARRAY['red']),
  privlava.set_foreign_key('item', 'real', max_children => 5),
  privlava.declare_foreign_key('item', '{also}', 'kind', constraint_name => 'declared');
ALTER TABLE item DROP gone;
ALTER TABLE kind DROP gone;
"""
RENAME = """
ALTER TABLE kind RENAME TO sort;
ALTER TABLE sort RENAME id TO number;
ALTER TABLE item RENAME size TO swap;
ALTER TABLE item RENAME colour TO size;
ALTER TABLE item RENAME swap TO colour;
ALTER TABLE item RENAME also TO other;
ALTER TABLE item RENAME CONSTRAINT real TO true_key;
"""


@pytest.fixture(params=["client", "extension"])
def installed(request, cluster):
    with cluster.database(request.param) as connection:
        connection.execute(SETUP)
        yield connection


def tables(connection):
    return in_transaction(read_schema, connection, "public").tables


def roles(connection):
    return {name: table.role for name, table in tables(connection).items()}


def is_extension(connection):
    return value(connection, "SELECT count(*) FROM pg_extension WHERE extname = 'privlava'") == 1


def test_settings_follow_renames_and_survive_two_dumps(cluster, installed):
    installed.execute(RENAME)
    renamed = tables(installed)
    assert roles(installed) == {"item": "private", "log": "skipped", "sort": "public"}
    item = renamed["item"]
    assert (item.column("colour").setting.upper, item.column("size").setting.categories) == (
        "9",
        ("red",),
    )
    assert [(k.name, k.columns, k.parent_columns, k.max_children) for k in item.foreign_keys] == [
        ("declared", ("other",), ("number",), None),
        ("true_key", ("kind",), ("number",), 5),
    ]
    if not is_extension(installed):
        installed.execute("SELECT privlava.refresh_settings()")
    with cluster.database("empty") as second, cluster.database("empty") as third:
        cluster.restore(second, cluster.dump(installed))
        cluster.restore(third, cluster.dump(second, "--inserts"))
        assert tables(second) == tables(third) == renamed
        third.execute("ALTER TABLE item RENAME colour TO hue")
        assert tables(third)["item"].column("hue").setting.upper == "9"


def test_a_namesake_inherits_nothing_from_what_was_dropped(installed):
    installed.execute("""
        DROP TABLE kind CASCADE;
        CREATE TABLE kind (id int PRIMARY KEY);
        ALTER TABLE item DROP size, ADD size int,
          ADD CONSTRAINT real FOREIGN KEY (kind) REFERENCES kind
    """)
    found = tables(installed)
    assert found["kind"].role == "private"
    assert found["item"].column("size").setting.upper is None
    assert [(key.name, key.max_children) for key in found["item"].foreign_keys] == [("real", None)]


def test_a_dropped_tables_number_makes_no_restored_table_public(cluster, installed):
    oid = value(installed, "SELECT 'kind'::regclass::oid")
    installed.execute("DROP TABLE kind CASCADE")
    script = cluster.dump(installed, "--data-only")
    with cluster.database("extension" if is_extension(installed) else "client") as other:
        other.execute("CREATE TABLE kind (id int PRIMARY KEY); CREATE TABLE log (n int)")
        other.execute("CREATE TABLE item (size int, colour text, kind int, also int)")
        # As if the new table had been given the number that the old one had.
        reused = value(other, "SELECT 'kind'::regclass::oid")
        cluster.restore(other, re.sub(rf"\b{oid}\b", str(reused), script))
        assert roles(other) == {"item": "private", "kind": "private", "log": "skipped"}


def test_a_later_table_with_the_same_oid_is_private(installed):
    # The catalog's row for a table is new when its OID has come round again. So is this one.
    installed.execute("""
        UPDATE pg_depend SET deptype = deptype
        WHERE refobjid = 'kind'::regclass AND classid = 'pg_type'::regclass
    """)
    assert roles(installed)["kind"] == "private"


def test_a_mark_outlasts_whatever_else_happens_to_its_table(installed):
    installed.execute("CREATE SCHEMA other")
    for statement in [
        "ALTER TABLE kind ADD name text DEFAULT random(), ALTER id TYPE bigint",
        "ALTER TABLE kind SET SCHEMA other",
        "TRUNCATE other.kind CASCADE",
        "VACUUM (FULL, FREEZE) other.kind, pg_depend, privlava._stored_marks",
    ]:
        installed.execute(statement)
    assert roles(installed)["other.kind"] == "public"


def test_a_role_that_only_makes_backups_can_dump_them(cluster, installed):
    reader = cluster.role("backup", "IN ROLE pg_read_all_data")
    assert "public.kind\tpublic" in cluster.dump(installed, f"--role={reader}")


@pytest.mark.parametrize(
    ("change", "remedy"),
    [
        ("ALTER TABLE item ALTER size TYPE text", "reset_column"),
        ("ALTER TABLE kind DROP CONSTRAINT kind_pkey CASCADE", "reset_foreign_key"),
    ],
)
def test_a_setting_that_no_longer_fits_is_refused_with_its_remedy(connection, change, remedy):
    connection.execute(SETUP + change)
    with refused("55000", remedy) as said:
        tables(connection)
    connection.execute(said[2])
    assert "item" in tables(connection)
