from contextlib import contextmanager

import pytest

from privlava_pg.catalog.read import read_schema
from privlava_pg.database.client import transaction
from privlava_pg.encode.snapshot import take_snapshot
from privlava_pg.encode.staging import stage
from privlava_pg.errors import PrivlavaError
from privlava_pg.noise.figures import ONE
from privlava_pg.plan.ownership import make_plan

FAMILY = """
CREATE EXTENSION citext;
CREATE TABLE home (id citext PRIMARY KEY, weight int);
CREATE TABLE person (id int PRIMARY KEY, parent citext, c0 date);
CREATE TABLE trip (person int REFERENCES person);
INSERT INTO home VALUES ('a'), ('b'), ('empty');
INSERT INTO person VALUES (1, 'b'), (2, NULL), (3, 'A'), (4, 'gone'), (5, 'a'), (6, 'a');
INSERT INTO trip VALUES (3), (3), (1), (4);
ALTER TABLE person ADD FOREIGN KEY (parent) REFERENCES home NOT VALID
"""


@contextmanager
def staging(db):
    schema = read_schema(db, "public")
    with take_snapshot(db, schema) as snapshot:
        yield stage(db, snapshot, make_plan(schema, {}, 0))


def test_a_unit_weighs_one_in_each_table_and_rows_without_an_owner_are_units(connection):
    connection.execute(FAMILY)
    with transaction(connection) as db, staging(db) as staged:
        people, trips = (
            db.query(f"SELECT id, parent, weight FROM {staged[table].relation} ORDER BY id")
            for table in ("person", "trip")
        )
    third = ONE // 3
    assert people[:4] == [(0, 0, third), (1, 0, third), (2, 0, third), (3, 1, ONE)]
    assert people[4:] == [(4, None, ONE), (5, None, ONE)]
    assert [weight for *_, weight in trips] == [third // 2, third // 2, ONE, ONE]


def test_the_snapshot_leaves_no_table_and_no_lock(connection):
    connection.execute(FAMILY)
    temporary = "SELECT count(*) AS n FROM pg_class WHERE relpersistence = 't'"
    locks = "SELECT count(*) AS n FROM pg_locks WHERE mode = 'AccessExclusiveLock'"
    with transaction(connection) as db:
        with staging(db):
            assert db.query(temporary) != [(0,)] != db.query(locks)
        assert db.query(temporary) == [(0,)] == db.query(locks)


def test_a_write_between_any_two_statements_is_seen_whole_or_not_at_all(cluster, connection):
    connection.execute(
        """CREATE TABLE kind (id serial PRIMARY KEY);
        CREATE TABLE a (id serial PRIMARY KEY, kind int REFERENCES kind);
        CREATE TABLE b (a int REFERENCES a);
        SELECT privlava.mark_public('kind')"""
    )
    write = """WITH k AS (INSERT INTO kind DEFAULT VALUES RETURNING id),
        a AS (INSERT INTO a (kind) SELECT id FROM k RETURNING id) INSERT INTO b SELECT id FROM a"""

    class Interrupted:
        def __getattr__(self, name):
            writer.execute(write)
            return getattr(db, name)

    with cluster.connect(connection.info.dbname) as writer, transaction(connection) as db:
        with staging(Interrupted()) as staged:
            counts = {
                db.query(f"SELECT count(*) AS n FROM {s.relation}")[0] for s in staged.values()
            }
        assert len(staged) == 3 and len(counts) == 1 and counts != {(0,)}


@pytest.mark.parametrize(("most", "broken"), [(2, True), (3, False)])
def test_a_broken_promise_is_an_error(connection, most, broken):
    connection.execute(FAMILY)
    connection.execute(
        "SELECT privlava.set_foreign_key('person', 'person_parent_fkey', max_children => %s)",
        [most],
    )
    try:
        with transaction(connection) as db, staging(db):
            message = None
    except PrivlavaError as error:
        message = error.message
    assert message == ("a row of home has more than 2 children in person" if broken else None)
