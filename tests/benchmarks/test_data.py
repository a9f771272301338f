"""The benchmark's data and baselines, at small sizes."""

from dataclasses import dataclass

import numpy as np
import pytest

from benchmarks.baselines import survey as baselines
from benchmarks.data import survey, tpch
from benchmarks.harness import Database
from benchmarks.workloads.distances import distances
from benchmarks.workloads.tpch import answers
from tests.support.runs import value

SURVEY = """
CREATE TABLE household (id integer PRIMARY KEY, kind smallint CHECK (kind BETWEEN 0 AND 1));
CREATE TABLE person (id integer PRIMARY KEY, household_id integer REFERENCES household,
                     kind smallint CHECK (kind BETWEEN 0 AND 1));
INSERT INTO household SELECT 2 * i, i % 2 FROM generate_series(3000, 1, -1) AS i;
INSERT INTO person SELECT id + seat, id, kind FROM household, generate_series(0, 1) AS seat;
"""


def test_tpch_has_the_papers_three_changes(connection):
    tpch.load(connection, 0.01)
    price = """
        SELECT max(factor) / min(factor), max(spread) FROM (
            SELECT avg(f) AS factor, max(f) - min(f) AS spread
            FROM lineitem JOIN part ON p_partkey = l_partkey,
                 LATERAL (SELECT l_extendedprice / l_quantity / p_retailprice AS f) AS scaled
            GROUP BY p_type, p_brand) AS kinds"""
    [(between_kinds, within_a_kind)] = connection.execute(price)
    assert 10 < between_kinds <= 50
    assert within_a_kind < 0.001

    # A favoured customer expects 2.7 times the mean, and any other 0.7 times.
    pairs = """
        SELECT sum(n * (n - 1)) * (SELECT count(*) FROM customer) / sum(n) ^ 2
        FROM (SELECT count(*) AS n FROM orders WHERE date_part('year', o_orderdate) = 1995
              GROUP BY o_custkey) AS customers"""
    assert 1.2 < value(connection, pairs) < 1.8

    three_lines = """
        SELECT avg((n = 3)::integer)
        FROM (SELECT count(*) AS n FROM orders JOIN lineitem ON l_orderkey = o_orderkey
              WHERE date_part('year', o_orderdate) = 1995 GROUP BY o_orderkey) AS sizes"""
    assert 0.33 < value(connection, three_lines) < 0.47
    assert len(answers(connection, "public")["Q4"]) == 5


def test_a_repeated_survey_has_the_same_households_under_new_keys(connection):
    connection.execute(SURVEY)
    survey.copy(connection, "public", "thrice", times=3)
    once, thrice = survey.read(connection, "public"), survey.read(connection, "thrice")
    assert len(thrice.persons) == 3 * len(once.persons)
    assert set(distances(once, thrice).values()) == {0}
    assert np.array_equal(thrice.households[thrice.owners], thrice.persons)


@pytest.mark.parametrize(("baseline", "cross"), [(baselines.apart, 0.5), (baselines.joined, 0)])
def test_of_the_baselines_only_the_join_keeps_a_correlation_across_the_key(
    cluster, connection, synthesize, baseline, cross
):
    @dataclass(frozen=True)
    class OnTheSharedBackend(Database):
        def synthesize(self, source, eps, delta):
            synthesize(connection, source, eps, delta=delta)

    connection.execute(SURVEY)
    real = survey.read(connection, "public")
    database = OnTheSharedBackend(cluster.dsn(connection.info.dbname), True, False)
    found = distances(real, baseline(database, real, 4.0, 1e-6))
    assert found["cross"] == pytest.approx(cross, abs=0.15)
    assert found["fan-out"] < 0.1
