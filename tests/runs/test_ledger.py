import math
from concurrent.futures import ThreadPoolExecutor

import pytest
from psycopg import IsolationLevel

from privlava_pg.noise.conversion import epsilon_for
from tests.support.runs import Recorder, eventually, has_schema, refused, value
from tests.support.shop import POLL

LEVELS = [
    IsolationLevel.READ_COMMITTED,
    IsolationLevel.REPEATABLE_READ,
    IsolationLevel.SERIALIZABLE,
]
PAST_THE_CAP = "53400"


def spent(connection, source):
    query = "SELECT runs, eps, delta FROM privlava.budget WHERE source = %s"
    return connection.execute(query, [source]).fetchone()


@pytest.fixture
def exhausted(poll, synthesize):
    """One run has spent the whole cap of schema `poll`."""
    poll.execute("SELECT privlava.set_budget('poll', 1)")
    synthesize(poll, "poll", 1)
    return poll


def test_a_run_records_its_cost_and_each_release(poll, synthesize):
    heard = Recorder()
    synthesize(poll, "poll", 1.5, delta=1e-7, listener=heard)

    run = poll.execute("SELECT source, target, eps, delta, curator FROM privlava.runs").fetchall()
    assert run == [("poll", "poll_synth", 1.5, 1e-7, "postgres")]
    assert spent(poll, "poll") == (1, 1.5, 1e-7)
    rho = value(poll, "SELECT rho FROM privlava.runs")
    assert 0 < value(poll, "SELECT sum(rho) FROM privlava.measurements") <= rho * (1 + 1e-9)
    gaussian = (
        "SELECT sensitivity, noise, rho FROM privlava.measurements WHERE mechanism = 'gaussian'"
    )
    costs = poll.execute(gaussian).fetchall()
    assert costs
    for sensitivity, noise, cost in costs:
        assert sensitivity**2 / (2 * noise**2) == pytest.approx(cost)
    rows = value(poll, "SELECT count(*) FROM poll_synth.vote")
    assert heard.notices[-1] == (
        f'wrote {rows} rows into "poll_synth", and spent eps = 1.5, delta = 1e-07'
    )


def test_runs_compose_and_the_hint_gives_a_run_that_still_fits(poll, synthesize):
    poll.execute("SELECT privlava.set_budget('poll', 1.5, 1e-6)")
    synthesize(poll, "poll", 1)
    with refused(PAST_THE_CAP) as said:
        synthesize(poll, "poll", 2, target="second")
    fitting = float(said[2].split("eps => ")[1].split(",")[0])
    with refused(PAST_THE_CAP):
        synthesize(poll, "poll", fitting + 0.001, target="second")
    synthesize(poll, "poll", fitting, target="second")

    assert fitting > 0.5, "composition should beat adding up eps"
    assert spent(poll, "poll") == (2, pytest.approx(1.5, abs=2e-4), 1e-6)


def test_delta_is_capped_too(poll, synthesize):
    poll.execute("SELECT privlava.set_budget('poll', 100, 1e-9)")
    with refused(PAST_THE_CAP, "lower delta"):
        synthesize(poll, "poll", 0.1, delta=1e-6)


@pytest.mark.parametrize("rho", [1e-8, 1e-3, 0.05, 3, 1e4])
@pytest.mark.parametrize("delta", [1e-30, 1e-8, 1e-3])
def test_sql_converts_rho_as_the_accountant_does(cluster, rho, delta):
    with cluster.database() as connection:
        eps = value(connection, "SELECT privlava._epsilon(%s, %s)", rho, delta)
    assert eps == pytest.approx(epsilon_for(rho, delta), rel=1e-5, abs=1e-9)
    assert eps <= rho + 2 * math.sqrt(rho * math.log(1 / delta))


@pytest.mark.parametrize(
    ("change", "source"),
    [
        ("ALTER SCHEMA poll RENAME TO survey", "survey"),
        ("DROP SCHEMA poll_synth CASCADE", "poll"),
        ("ALTER TABLE poll.vote RENAME TO ballot", "poll"),
        (f"DROP SCHEMA poll CASCADE; {POLL}", "poll"),
        ("CREATE SCHEMA moved; ALTER TABLE poll.vote SET SCHEMA moved", "moved"),
        ("CREATE TABLE public.note (vote integer REFERENCES poll.vote)", "public"),
    ],
    ids=["renamed", "mirror dropped", "table renamed", "reloaded", "moved", "reached by a key"],
)
def test_the_cap_follows_the_data(exhausted, synthesize, change, source):
    exhausted.execute(change)
    with refused(PAST_THE_CAP):
        synthesize(exhausted, source, 0.5, target="second")


def test_the_last_cap_counts_and_other_schemas_are_free(exhausted, synthesize):
    exhausted.execute("CREATE TABLE public.vote AS TABLE poll.vote")
    synthesize(exhausted, "public", 3)
    exhausted.execute("ALTER SCHEMA poll RENAME TO survey; SELECT privlava.set_budget('survey', 5)")
    synthesize(exhausted, "survey", 1)
    caps = exhausted.execute("SELECT source, runs, eps_cap FROM privlava.budget ORDER BY 1")
    assert caps.fetchall() == [("public", 1, None), ("survey", 2, 5)]


def test_a_run_that_is_rolled_back_leaves_neither_mirror_nor_entry(poll, synthesize):
    with poll.transaction(force_rollback=True):
        synthesize(poll, "poll")
        assert spent(poll, "poll")[0] == 1
    assert spent(poll, "poll") is None
    assert not has_schema(poll, "poll_synth")


def test_a_mirror_of_public_tables_costs_nothing(poll, synthesize):
    poll.execute("SELECT privlava.mark_public('poll.vote'), privlava.set_budget('poll', 0.1)")
    synthesize(poll, "poll", 1)
    assert spent(poll, "poll") == (1, 0, 0)


@pytest.mark.parametrize("level", LEVELS, ids=lambda level: level.name)
def test_a_concurrent_run_waits_and_cannot_pass_the_cap(cluster, poll, other, synthesize, level):
    poll.execute("SELECT privlava.set_budget('poll', 1)")
    poll.isolation_level = other.isolation_level = level
    waits = "SELECT pg_blocking_pids(%s) <> '{}'"
    with ThreadPoolExecutor() as threads:
        with poll.transaction():
            synthesize(poll, "poll", 1)
            second = threads.submit(synthesize, other, "poll", 1, target="second")
            eventually(lambda: second.done() or value(poll, waits, other.info.backend_pid))
        with refused(PAST_THE_CAP if level == IsolationLevel.READ_COMMITTED else "40001"):
            second.result()
    assert spent(poll, "poll")[0] == 1


@pytest.mark.parametrize("level", LEVELS[1:], ids=lambda level: level.name)
def test_an_old_snapshot_cannot_miss_a_new_cap(poll, other, synthesize, level):
    other.isolation_level = level
    with refused("40001"), other.transaction():
        other.execute("SELECT 1")
        poll.execute("SELECT privlava.set_budget('poll', 0.1)")
        synthesize(other, "poll", 1)


@pytest.mark.parametrize("kind", ["extension", "client"])
def test_the_ledger_and_the_cap_survive_dump_and_restore(cluster, synthesize, kind):
    views = ["runs", "measurements", "budget"]
    with cluster.database(kind) as first, cluster.database("empty") as second:
        first.execute(f"{POLL} SELECT privlava.set_budget('poll', 1.2)")
        synthesize(first, "poll", 1)
        first.execute("ALTER SCHEMA poll RENAME TO survey; DROP SCHEMA poll_synth CASCADE")
        cluster.restore(second, cluster.dump(first))

        for view in views:
            query = f"SELECT * FROM privlava.{view} ORDER BY 1, 2"
            assert second.execute(query).fetchall() == first.execute(query).fetchall() != []
        with refused(PAST_THE_CAP):
            synthesize(second, "survey", 1)
        second.execute("SELECT privlava.set_budget('survey', 2)")
        synthesize(second, "survey", 1)
        assert value(second, "SELECT array_agg(id ORDER BY id) FROM privlava.runs") == [1, 2]
