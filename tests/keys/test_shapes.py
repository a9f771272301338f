"""What the mirror keeps of each shape of key, given a perfect model of the rows."""

from pathlib import Path

import pytest

from tests.keys.stages import both, relink
from tests.support.runs import value

RENTALS = "rental r JOIN person p ON p.id = r.person JOIN film f ON f.id = r.film"
COUPLES = "person a JOIN person b ON b.id = a.spouse"
TRIPS = """trip t JOIN person p ON p.id = t.person JOIN home h ON h.id = p.home
JOIN car c ON c.id = t.car"""
PAYMENTS = "payment y JOIN rental r ON r.id = y.rental JOIN film f ON f.id = r.film"
HIERARCHY = """WITH RECURSIVE r AS (SELECT id, 0 AS depth FROM staff WHERE boss IS NULL
UNION ALL SELECT s.id, depth + 1 FROM staff s JOIN r ON s.boss = r.id)"""


def share(condition, source):
    return f"SELECT avg(({condition})::int) FROM {source}"


def counts(column, source):
    return f"(SELECT count(*) AS n FROM {source} GROUP BY {column}) AS counts"


EXACT = {
    "a trip's car is its home's": share("c.home = h.code", TRIPS),
    "a payment's person is its rental's": share("y.person = r.person", PAYMENTS),
    "a payment's staff is its rental's": share("y.staff = r.staff", PAYMENTS),
    "a payment's genre is its film's": share("y.genre = f.genre", PAYMENTS),
    "spouses are mutual and share a home": share("b.spouse = a.id AND a.home = b.home", COUPLES),
    "a home keeps one doctor": "SELECT max(n) FROM (SELECT count(DISTINCT doctor) AS n "
    "FROM visit GROUP BY home) AS t",
    "staff serve their own region": share(
        "s.region = h.region",
        f"{RENTALS} JOIN home h ON h.id = p.home JOIN staff s ON s.id = r.staff",
    ),
    "the hierarchy is a forest": f"{HIERARCHY} SELECT count(*) FROM r",
    "persons count from 1": share(
        "n = last", "(SELECT count(*) AS n, max(no) AS last FROM person GROUP BY home) AS t"
    ),
    "cars count from 0": share(
        "n = last + 1", "(SELECT count(*) AS n, max(slot) AS last FROM car GROUP BY home) AS t"
    ),
    "trips count across the home": share(
        "n = last",
        "(SELECT count(*) AS n, max(trip_no) AS last "
        "FROM trip t JOIN person p ON p.id = t.person GROUP BY home) AS t",
    ),
    "a year is data and no counter": "SELECT min(year), max(year) FROM reading",
    **{
        f"{table} loses no row": f"SELECT count(*) FROM {table}"
        for table in ("home", "person", "trip", "locker", "rental", "vote", "visit", "reading")
    },
}

CLOSE = {
    "NULL regions": (share("region IS NULL", "home"), 0.01),
    "NULL meters": (share("meter IS NULL", "home"), 0.01),
    "NULL cars": (share("car IS NULL", "trip"), 0.01),
    "NULL spouses": (share("spouse IS NULL", "person"), 0.02),
    "empty lockers": (share("staff IS NULL", "locker"), 0.01),
    "a small public table's popularity": (share("region = 'N'", "home"), 0.01),
    "one public row's popularity": (share("film = 123", "rental"), 0.02),
    "a public column against the row's": (share("r.long = (f.minutes > 110)", RENTALS), 0.06),
    "latent classes of public rows": (share("f.id % 3 = 0", f"{RENTALS} WHERE p.child"), 0.08),
    "a pairing within the unit": (share("c.van", f"{TRIPS} WHERE t.heavy"), 0.06),
    "a pairing between spouses": (share("a.female <> b.female", COUPLES), 0.02),
    "the head of a home": (share("head = 1", "home"), 0.03),
    "which parents are popular": (share("b.senior", "staff a JOIN staff b ON b.id = a.boss"), 0.05),
    "the depth of a hierarchy": (f"{HIERARCHY} SELECT max(depth) FROM r", 4),
    "the parents that have children": (
        f"SELECT ln(count(*)) FROM {counts('doctor', 'visit')}",
        0.3,
    ),
    "the tail of a fan-out": (f"SELECT ln(max(n)) FROM {counts('doctor', 'visit')}", 0.4),
}


@pytest.fixture(scope="module")
def linked(cluster, backend):
    with cluster.database("client") as connection:
        connection.execute(Path(__file__).with_name("shapes.sql").read_text())
        relink(connection, backend, eps=300)
        yield connection


@pytest.mark.parametrize("name", EXACT)
def test_what_always_holds_in_the_source_holds_in_the_mirror(linked, name):
    real, synthetic = both(linked, EXACT[name])
    assert synthetic == real


@pytest.mark.parametrize("name", CLOSE)
def test_the_mirror_is_close_to_the_source(linked, name):
    query, tolerance = CLOSE[name]
    real, synthetic = both(linked, query)
    assert synthetic == pytest.approx(real, abs=tolerance)


def test_a_key_into_a_skipped_table_is_null(linked):
    assert value(linked, "SELECT count(archive) FROM mirror.home") == 0


def test_keys_are_new(linked):
    assert value(linked, "SELECT count(*) FROM mirror.person JOIN public.person USING (id)") == 0
