"""Each fault, inside the server, leaves everything as it was before the run."""

import os
import signal
import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import psutil
import psycopg
import pytest

from tests.support.runs import Once, Recorder, eventually, has_temporary_tables, refused, value
from tests.support.shop import POLL, SHOP

REPLACE = "SELECT privlava.synthesize('poll', 2, replace => true)"
STATE = """
SELECT pg_postmaster_start_time(), 'poll_synth.vote'::regclass::oid,
  (SELECT array_agg(v ORDER BY id)::text FROM poll.vote v),
  (SELECT array_agg(v ORDER BY id)::text FROM poll_synth.vote v),
  (SELECT count(*) FROM privlava.runs), (SELECT count(*) FROM privlava.progress),
  (SELECT count(*) FROM pg_class WHERE relpersistence = 't'), (SELECT count(*) FROM pg_ls_tmpdir())
"""
# Holds a run in the first DDL statement that starts with this tag, while the test has lock 1.
HOLD = """
CREATE FUNCTION hold() RETURNS event_trigger LANGUAGE plpgsql
AS $$ BEGIN
  IF tg_tag = current_setting('test.hold', true) THEN PERFORM pg_advisory_xact_lock(1); END IF;
END $$;
CREATE EVENT TRIGGER hold ON ddl_command_start EXECUTE FUNCTION hold();
"""


@pytest.fixture(scope="module")
def watcher(cluster, synthesize):
    """A connection that a crash of the server would break, to a database that has a mirror."""
    with cluster.database("extension") as connection:
        connection.execute(POLL + HOLD)
        synthesize(connection, "poll")
        yield connection


@pytest.fixture
def victim(cluster, watcher):
    before = watcher.execute(STATE).fetchone()
    with cluster.connect(watcher.info.dbname) as connection:
        pid = connection.info.backend_pid
        yield connection
        if not connection.closed:
            assert psutil.Process(pid).children() == []
            assert connection.execute(STATE).fetchone() == before
    eventually(lambda: not psutil.pid_exists(pid))
    assert watcher.execute(STATE).fetchone() == before
    assert list((cluster.sandbox.home / "data" / "base").glob("*/t[0-9]*_*")) == []


@contextmanager
def running(connection, statement=REPLACE):
    """Start a run, and yield its future and the JAX process."""
    server = psutil.Process(connection.info.backend_pid)

    def jax():
        return [child for child in server.children() if "-I" in child.cmdline()]

    with ThreadPoolExecutor() as threads:
        run = threads.submit(connection.execute, statement)
        try:
            eventually(lambda: run.done() or jax())
            yield run, jax()[0]
        finally:
            if not run.done():
                connection.cancel_safe()


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def settle(watcher, victim):
    """Wait until the run does nothing but poll for its backend."""
    label = "SELECT stage FROM privlava.progress WHERE pid = %s"
    server = psutil.Process(victim.info.backend_pid)
    eventually(lambda: server.cpu_percent(0.3) < 10)
    return value(watcher, label, server.pid)


def test_a_cancel_ends_a_wait_for_the_backend(watcher, victim):
    with running(victim) as (run, jax):
        jax.suspend()
        assert settle(watcher, victim)
        watcher.execute("SELECT pg_cancel_backend(%s)", [victim.info.backend_pid])
        with refused("57014", "user request"):
            run.result(timeout=60)


def test_a_statement_timeout_ends_a_wait_for_the_backend(victim):
    victim.execute("SELECT privlava.plan('poll', 1); SET statement_timeout = '4s'")
    with running(victim) as (run, jax):
        jax.suspend()
        with refused("57014", "statement timeout"):
            run.result(timeout=60)


def test_a_cancel_after_the_old_mirror_is_dropped_brings_it_back(watcher, victim):
    victim.execute("SET test.hold = 'CREATE SCHEMA'")
    pid = victim.info.backend_pid
    with watcher.transaction():
        watcher.execute("SELECT pg_advisory_xact_lock(1)")
        with running(victim, "SELECT privlava.resample('poll', replace => true)") as (run, _):
            eventually(lambda: run.done() or value(watcher, "SELECT pg_blocking_pids(%s)", pid))
            watcher.execute("SELECT pg_cancel_backend(%s)", [pid])
            with refused("57014"):
                run.result(timeout=60)


def test_terminating_the_connection_ends_its_backend(watcher, victim):
    with running(victim) as (run, jax):
        watcher.execute("SELECT pg_terminate_backend(%s)", [victim.info.backend_pid])
        with pytest.raises(psycopg.errors.AdminShutdown):
            run.result(timeout=60)
    assert eventually(lambda: is_gone(jax))


def test_a_killed_backend_is_an_error(victim):
    with running(victim) as (run, jax):
        os.kill(jax.pid, signal.SIGKILL)
        with refused("38000", "(?s)killed by signal 9.*out of memory"):
            run.result(timeout=60)


def test_a_backend_that_gets_no_memory_is_an_error(victim):
    with running(victim) as (run, jax):
        starve(jax)
        error = run.exception(timeout=60)
    assert error.sqlstate in ("38000", "53200")
    assert "the JAX backend" in error.diag.message_primary


def starve(process):
    """Let a process map no more memory. Only its own user may do that without a capability."""
    user = {"user": process.uids().real, "group": process.gids().real} if os.getuid() == 0 else {}
    subprocess.run(["prlimit", f"--pid={process.pid}", "--as=1"], check=True, **user)


@pytest.mark.parametrize(
    ("fault", "sqlstate", "match"),
    [
        (
            "SET LOCAL work_mem = '64kB'; SET LOCAL temp_file_limit = 0;"
            " PERFORM n FROM generate_series(1, 100000) n ORDER BY -n",
            "53400",
            "temp_file_limit",
        ),
        ("RAISE disk_full USING MESSAGE = 'No space left on device'", "53100", "Free some space"),
    ],
    ids=["temp_file_limit", "full disk"],
)
def test_a_statement_that_runs_out_of_space_ends_the_run(victim, fault, sqlstate, match):
    with refused(sqlstate, match), victim.transaction():
        victim.execute(
            "CREATE OR REPLACE FUNCTION hold() RETURNS event_trigger LANGUAGE plpgsql"
            f" AS $$ BEGIN {fault}; END $$"
        )
        victim.execute(REPLACE)


def test_a_cancel_at_any_stage_leaves_nothing(connection, synthesize):
    connection.execute(SHOP)
    heard = Recorder()
    with connection.transaction(force_rollback=True):
        synthesize(connection, "shop", listener=heard)
    stages = list(dict.fromkeys(stage for stage, _, _ in heard.stages))
    assert len(stages) > 4

    class Interrupter(Recorder):
        def progress(self, stage, table, done):
            if stage == chosen:
                raise KeyboardInterrupt

    for chosen in stages:
        with pytest.raises(KeyboardInterrupt):
            synthesize(connection, "shop", listener=Interrupter())
        assert value(connection, "SELECT to_regnamespace('shop_synth')") is None, chosen
        assert value(connection, "SELECT count(*) FROM privlava.runs") == 0
        assert not has_temporary_tables(connection)


def test_writes_during_a_run_are_neither_blocked_nor_seen(connection, other, synthesize):
    connection.execute(SHOP)
    other.execute("SET lock_timeout = '1s'")
    write = """
        UPDATE shop.purchase SET paid = false;
        INSERT INTO shop.customer SELECT n, true FROM generate_series(601, 5000) n"""
    writer = Once(lambda: other.execute(write), when=lambda: has_temporary_tables(connection))
    synthesize(connection, "shop", 20, listener=writer)

    assert writer.fired
    assert 500 < value(connection, "SELECT count(*) FROM shop_synth.customer") < 700
    assert 0.6 < value(connection, "SELECT avg(paid::int) FROM shop_synth.purchase") < 0.9
