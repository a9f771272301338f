"""Mistakes are refused through SQL with a SQLSTATE and a hint, before a row is read."""

import pytest

from tests.support.runs import refused, value
from tests.support.shop import POLL

LONG = "x" * 60


@pytest.fixture(scope="module")
def server(cluster):
    with cluster.database("extension") as connection:
        connection.execute(POLL)
        connection.execute(f"CREATE SCHEMA bare; CREATE SCHEMA mine; CREATE SCHEMA {LONG}")
        yield connection


@pytest.fixture
def session(server):
    with server.transaction(force_rollback=True):
        yield server


def is_refused(connection, call, sqlstate, match):
    scans = "SELECT pg_stat_get_xact_tuples_returned('poll.vote'::regclass)"
    before = value(connection, scans)
    with refused(sqlstate, match), connection.transaction():
        connection.execute(f"SELECT privlava.{call}")
    return value(connection, scans) == before


@pytest.mark.parametrize("function", ["synthesize", "set_budget"])
@pytest.mark.parametrize(
    ("arguments", "sqlstate", "match"),
    [
        ("'poll', NULL", "22004", "eps"),
        ("'poll', 'NaN'", "22023", "eps"),
        ("'poll', 'Infinity'", "22023", "eps"),
        ("'poll', 0", "22023", "eps"),
        ("'poll', -1", "22023", "eps"),
        ("'poll', 1e7", "22023", "eps"),
        ("'poll', 1, NULL", "22004", "delta"),
        ("'poll', 1, 'NaN'", "22023", "delta"),
        ("'poll', 1, '-Infinity'", "22023", "delta"),
        ("'poll', 1, 0", "22023", "delta"),
        ("'poll', 1, 1", "22023", "delta"),
        ("NULL, 1", "22004", "source"),
        ("'POLL', 1", "3F000", "does not exist"),
        ("'pg_catalog', 1", "22023", "system schema"),
        ("'information_schema', 1", "22023", "system schema"),
        ("'privlava', 1", "22023", "system schema"),
    ],
)
def test_a_bad_source_or_budget_is_refused(session, function, arguments, sqlstate, match):
    assert is_refused(session, f"{function}({arguments})", sqlstate, match)


@pytest.mark.parametrize(
    ("call", "sqlstate", "match"),
    [
        ("synthesize('bare', 1)", "55000", "no tables"),
        ("synthesize('poll', 1, target => 'poll')", "22023", "is the source"),
        ("synthesize('poll', 1, target => 'poll', replace => true)", "22023", "is the source"),
        ("synthesize('poll', 1, target => 'mine', replace => true)", "42P06", "did not make"),
        ("synthesize('poll', 1, target => 'pg_mirror')", "22023", "system schema"),
        ("synthesize('poll', 1, target => '')", "22023", "empty"),
        ("synthesize('poll', 1, target => repeat('é', 32))", "54000", "63 bytes"),
        (f"synthesize('{LONG}', 1)", "54000", "target =>"),
        ("synthesize('poll', 1, replace => NULL)", "22004", "replace"),
        ("synthesize('poll', 1, preset => 'fast')", "22023", "'paper'"),
        ("synthesize('poll', 1, grant_to => 'nobody at all')", "42704", "grant_to"),
        ("resample('poll')", "55000", "no stored model"),
        ("resample('poll', scale => 0)", "22023", "scale"),
        ("resample('poll', scale => 'NaN')", "22023", "scale"),
        ("resample('poll', scale => 1001)", "22023", "scale"),
    ],
)
def test_a_bad_argument_is_refused(session, call, sqlstate, match):
    assert is_refused(session, call, sqlstate, match)


@pytest.mark.parametrize(
    ("statement", "sqlstate", "match"),
    [
        ("SET transaction_read_only = on", "25006", "primary"),
        ("SET privlava.memory = 'plenty'", "22023", "privlava.memory"),
        ("SET privlava.memory = '1MB'", "22023", "256MB"),
        ("SET privlava.device = 'tpu'", "22023", "auto, cpu, gpu"),
        ("SELECT privlava.set_budget('poll', 0.5)", "53400", "eps => 0.4999"),
        (
            "CREATE OR REPLACE FUNCTION privlava._version() RETURNS text RETURN '0.0.1'",
            "55000",
            "(?s)version 0.0.1.*ALTER EXTENSION privlava UPDATE",
        ),
    ],
)
def test_a_session_that_cannot_run_is_refused(session, statement, sqlstate, match):
    session.execute(statement)
    assert is_refused(session, "synthesize('poll', 1)", sqlstate, match)


def test_asking_for_an_absent_gpu_is_an_error(session, backend):
    if backend.call("child.describe")["platform"] == "gpu":
        pytest.skip("this machine has a GPU")
    session.execute("SET privlava.device = 'gpu'")
    assert is_refused(session, "synthesize('poll', 1)", "55000", "no GPU")


def test_sql_has_no_way_to_pass_the_hooks_of_the_audit(session):
    names = value(
        session,
        "SELECT array_agg(DISTINCT name) FROM pg_proc, unnest(proargnames[:pronargs]) AS name"
        " WHERE pronamespace = 'privlava'::regnamespace AND proname !~ '^_'",
    )
    assert "eps" in names
    assert not {"samplers", "rng", "seed", "backend", "python", "options"} & set(names)


def test_a_client_is_told_to_install(cluster, synthesize):
    with cluster.database("empty") as connection, refused("55000", "privlava install"):
        synthesize(connection)
