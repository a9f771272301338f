"""One whole run on a schema with every kind of constraint."""

from pathlib import Path

import numpy as np
import pytest

from tests.rows.enforced import dropped, enforced
from tests.support.runs import Recorder, value

TABLES = ["member", "address", "loan", "desk_booking", "visit", "ONLY note", "complaint"]


@pytest.fixture(scope="module")
def run(cluster, synthesize):
    with cluster.database("client") as connection:
        connection.execute(Path(__file__).with_name("library.sql").read_text())
        heard = Recorder()
        synthesize(connection, "app", eps=8, listener=heard)
        yield connection, heard


def both(connection, query):
    answers = []
    for schema in ("app", "app_synth"):
        with connection.transaction(force_rollback=True):
            connection.execute(f"SET LOCAL search_path = {schema}, public")
            answers.append(float(value(connection, query)))
    return answers


def test_every_constraint_is_there_and_validated(run):
    connection, _ = run
    assert enforced(connection, "app_synth") == enforced(connection, "app")


@pytest.mark.parametrize("table", TABLES)
def test_meeting_the_constraints_does_not_thin_a_table(run, table):
    connection, heard = run
    real, made = both(connection, f"SELECT count(*) FROM {table}")
    assert made == pytest.approx(real, rel=0.12)
    assert dropped(heard).get(table, 0) < 0.05


@pytest.mark.parametrize(
    ("query", "tolerance"),
    [
        ("SELECT avg(preferred::int) FROM address", 0.07),
        ("SELECT avg((label = 'term')::int) FROM address", 0.07),
        ("SELECT avg((state = 'out')::int) FROM loan", 0.06),
        ("SELECT percentile_disc(0.5) WITHIN GROUP (ORDER BY due - lent) FROM loan", 4),
        ("SELECT avg(total) FROM loan", 2),
        ("SELECT avg((day < '2022-01-01')::int) FROM visit", 0.08),
        ("SELECT avg((locker IS NULL)::int) FROM member", 0.05),
        ("SELECT avg((ends - starts < '4 hours')::int) FROM desk_booking", 0.15),
    ],
)
def test_constrained_columns_keep_their_distribution(run, query, tolerance):
    real, made = both(run[0], query)
    assert made == pytest.approx(real, abs=tolerance)


def test_an_application_can_go_on_inserting(run):
    connection, _ = run
    insert = """
        WITH joined AS (INSERT INTO app_synth.member (email, card)
                        VALUES ('new@privlava.invalid', 700000000) RETURNING id)
        INSERT INTO app_synth.loan (member, lent, due, state, books, fee, postage, total)
        SELECT id, '2025-01-01', '2025-01-09', 'out', 2, 3, 1, 4 FROM joined RETURNING fee_each"""
    with connection.transaction(force_rollback=True):
        assert value(connection, insert) == 1.5


def test_the_same_randomness_mends_rows_in_the_same_way(run, resample):
    connection, _ = run
    for target, planner in (("first", "on"), ("second", "off")):
        connection.execute(f"SET enable_hashjoin = {planner}; SET enable_hashagg = {planner}")
        resample(connection, "app", target=target, scale=0.3, rng=np.random.default_rng(5))
    connection.execute("RESET ALL")
    for table in TABLES:
        first, second = (
            connection.execute(f"SELECT t::text FROM {target}.{table.split()[-1]} t").fetchall()
            for target in ("first", "second")
        )
        assert first
        assert first == second
