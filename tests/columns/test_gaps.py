"""Dates that follow each other keep their distance, whether or not a CHECK says so."""

import pytest

from privlava_pg.columns.model import anchors
from tests.columns.roundtrip import round_trip
from tests.support.runs import value


@pytest.fixture(scope="module")
def trip(shared):
    shared.execute(
        """CREATE DOMAIN moment AS timestamptz;
        CREATE TABLE purchase (id integer PRIMARY KEY, born date, placed moment);
        INSERT INTO purchase SELECT i, date '1950-01-01' + (random() * 15000)::integer,
            timestamptz '1993-01-01Z' + random() * interval '2400 days'
        FROM generate_series(1, 6000) i;
        CREATE TABLE item AS
        SELECT id AS purchase_id, sent, sent + 1 + (random() * 20)::integer AS arrived,
            date '1993-01-01' + (random() * 2400)::integer AS made,
            CASE WHEN id % 2 = 0 THEN timestamp '9999-12-31' ELSE sent + 30 END AS covered
        FROM (SELECT id, placed::date + 1 + (random() * 120)::integer AS sent
              FROM purchase, generate_series(1, 2)) t ORDER BY id;
        ALTER TABLE item ADD FOREIGN KEY (purchase_id) REFERENCES purchase"""
    )
    return round_trip(shared, "item", sigma=6)


def test_a_date_follows_the_nearest_earlier_date_of_its_row_or_its_owner(trip):
    followed = {
        name: [(anchor.column, anchor.of_owner) for anchor in anchors(domain)]
        for name, domain in trip.model.domains.items()
    }
    assert followed["sent"] == [("placed", True)]
    assert followed["arrived"] == [("sent", False)]
    assert followed["made"] == []


def test_the_gaps_keep_their_size(shared, trip):
    inside = "avg((sent - placed::date BETWEEN 1 AND 121 AND arrived - sent BETWEEN 1 AND 21)::int)"
    assert value(shared, f"SELECT {inside} FROM drawn JOIN purchase ON id = row_no / 2 + 1") > 0.95


def test_a_far_end_date_stays_itself_beside_the_gaps(shared, trip):
    assert value(shared, "SELECT avg((covered = '9999-12-31')::integer) FROM drawn") == 0.5
    near = "avg((covered BETWEEN sent AND sent + 60 AND covered::time = '00:00')::integer)"
    assert value(shared, f"SELECT {near} FROM drawn") > 0.48


def test_a_row_without_an_anchor_gets_a_value_like_the_others(shared):
    shared.execute(
        """CREATE TABLE lease AS SELECT CASE WHEN i % 4 > 0 THEN date '1971-01-01' + i END AS began,
            date '1971-01-08' + i AS ended FROM generate_series(1, 3000) i;
        ALTER TABLE lease ADD CHECK (began < ended)"""
    )
    round_trip(shared, "lease", sigma=5)
    assert value(shared, "SELECT bool_and(ended - began = 7) FROM drawn")
    assert value(shared, "SELECT bool_and(ended BETWEEN '1965-01-01' AND '1990-01-01') FROM drawn")
    assert value(shared, "SELECT count(ended) FROM drawn WHERE began IS NULL") == 750
