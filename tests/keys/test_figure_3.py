"""The graph of the paper's Figure 3."""

import pytest

from tests.keys.stages import both, relink
from tests.support.runs import value

SCHEMA = """
SELECT setseed(0.5);
CREATE TABLE p1 (id int PRIMARY KEY, high boolean NOT NULL);
CREATE TABLE p2 (id int PRIMARY KEY);
CREATE TABLE r0 (id int PRIMARY KEY, p2 int NOT NULL REFERENCES p2, rich boolean NOT NULL);
CREATE TABLE r1 (id int PRIMARY KEY, r0 int NOT NULL REFERENCES r0, red boolean NOT NULL,
                 p1 int NOT NULL REFERENCES p1);
CREATE TABLE r2 (id int PRIMARY KEY, r0 int NOT NULL REFERENCES r0);
CREATE TABLE r3 (r2 int NOT NULL REFERENCES r2, r1 int NOT NULL REFERENCES r1,
                 red boolean NOT NULL);
SELECT privlava.mark_public('p1', 'p2');
INSERT INTO p1 SELECT n, n % 2 = 1 FROM generate_series(0, 299) n;
INSERT INTO p2 VALUES (0), (1), (2);
INSERT INTO r0 SELECT n, n % 3, n % 3 = 0 FROM generate_series(1, 4000) n;
INSERT INTO r1
SELECT 2 * id + n, id, n = 1,
       n + 2 * CASE WHEN random() < 0.2 THEN 50 ELSE floor(150 * random()) END
FROM r0, generate_series(0, 1) n;
INSERT INTO r2 SELECT id, id FROM r0;
INSERT INTO r3 SELECT id, 2 * id + id % 2, id % 2 = 1 FROM r2;
"""
POPULAR = "SELECT avg((p1 IN (100, 101))::int) FROM r1"


@pytest.fixture(scope="module")
def mirrored(cluster, synthesize):
    with cluster.database("client") as connection:
        connection.execute(SCHEMA)
        synthesize(connection, eps=20, target="mirror")
        yield connection


@pytest.mark.parametrize(
    ("query", "tolerance"),
    [
        ("SELECT avg((r1.r0 = r2.r0)::int) FROM r3 JOIN r1 ON r1.id = r1 JOIN r2 ON r2.id = r2", 0),
        ("SELECT avg((r1.red = r3.red)::int) FROM r3 JOIN r1 ON r1.id = r1", 0.35),
        ("SELECT avg((red = high)::int) FROM r1 JOIN p1 ON p1.id = p1", 0.15),
        ("SELECT avg((rich = (p2 = 0))::int) FROM r0", 0.1),
        ("SELECT ln(count(*)) FROM r3", 0.1),
        (POPULAR, 0.06),
    ],
)
def test_each_key_of_the_graph_keeps_its_statistics(mirrored, query, tolerance):
    real, synthetic = both(mirrored, query)
    assert synthetic == pytest.approx(real, abs=tolerance)


def test_public_rows_are_known_by_their_keys_if_the_table_changes_during_a_run(connection, backend):
    def insert(db):
        db.execute("INSERT INTO public.p1 SELECT -n, false FROM generate_series(1, 7) n")

    connection.execute(SCHEMA + "DROP TABLE r3")
    relink(connection, backend, eps=20, before_writing=insert)
    real, synthetic = both(connection, POPULAR)
    assert synthetic == pytest.approx(real, abs=0.03)
    assert value(connection, "SELECT count(*) FROM mirror.p1") == 307
