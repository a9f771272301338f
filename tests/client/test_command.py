"""The `privlava` command, as a role that is no superuser, in a database without PL/Python."""

import contextlib
import json
import os
import pty
import signal
import stat
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

from tests.support.runs import value

COMMAND = [sys.executable, "-m", "privlava_pg"]
ENVIRONMENT = {name: text for name, text in os.environ.items() if not name.startswith("PG")} | {
    "PYTHONPATH": str(Path(__file__).parents[2]),
    "TERM": "xterm",
}
TABLES = """
CREATE SCHEMA app;
CREATE TABLE app.home (id integer PRIMARY KEY, rented boolean NOT NULL);
CREATE TABLE app."[red]pet" (home integer NOT NULL REFERENCES app.home, barks boolean NOT NULL);
INSERT INTO app.home SELECT i, i % 3 = 0 FROM generate_series(1, 3000) AS i;
INSERT INTO app."[red]pet" SELECT 1 + i / 2, i % 4 = 0 FROM generate_series(1, 4000) AS i;
"""


def privlava(*arguments, **variables):
    return subprocess.run(
        [*COMMAND, *map(str, arguments)],
        env=ENVIRONMENT | variables,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
    )


@pytest.fixture(scope="module")
def owner(cluster):
    """The connection of an ordinary role that owns its database, and has installed privlava."""
    role = cluster.role("owner")
    with cluster.database("empty") as admin:
        admin.execute(f"ALTER DATABASE {admin.info.dbname} OWNER TO {role}")
        with cluster.connect(admin.info.dbname, role) as connection:
            connection.execute(TABLES)
            done = privlava("install", "-d", connection.info.dsn)
            assert done.returncode == 0, done.stderr
            yield connection


@pytest.fixture(scope="module")
def terminal_output(owner):
    """Runs the main job with a terminal as standard error, and returns what that showed."""
    ours, theirs = pty.openpty()
    arguments = ["synthesize", "app", "--eps", "2", "-d", owner.info.dsn]
    with subprocess.Popen(
        [*COMMAND, *arguments], env=ENVIRONMENT, stdout=subprocess.PIPE, stderr=theirs
    ) as process:
        os.close(theirs)
        shown = b""
        with open(ours, "rb", buffering=0) as terminal, contextlib.suppress(OSError):
            while block := terminal.read(4096):
                shown += block
        assert (process.stdout.read(), process.wait()) == (b"app_synth\n", 0), shown.decode()
    return shown.decode()


def test_the_main_job_shows_its_progress_and_is_recorded(owner, terminal_output):
    assert "%" in terminal_output
    assert "NOTICE" in terminal_output
    assert 2500 < value(owner, "SELECT count(*) FROM app_synth.home") < 3500
    assert owner.execute("SELECT eps, curator FROM privlava.runs").fetchall() == [
        (2, owner.info.user)
    ]


def test_resampling_is_free_and_can_be_quiet(owner, terminal_output):
    done = privlava("resample", "app", "--target=big", "--scale=2", "-q", "-d", owner.info.dsn)
    assert (done.returncode, done.stdout, done.stderr) == (0, "big\n", "")
    assert 5000 < value(owner, "SELECT count(*) FROM big.home") < 7000
    assert value(owner, "SELECT count(*) FROM privlava.runs") == 1


def test_only_its_owner_can_read_the_report(owner, terminal_output, tmp_path):
    done = privlava("report", "app", "-o", tmp_path / "r.html", "-d", owner.info.dsn)
    assert done.returncode == 0, done.stderr
    assert "rented" in (tmp_path / "r.html").read_text()
    assert stat.S_IMODE((tmp_path / "r.html").stat().st_mode) == 0o600


def test_the_server_can_be_named_in_each_of_libpqs_ways(owner, tmp_path):
    host, port, user, name = (
        owner.info.host,
        str(owner.info.port),
        owner.info.user,
        owner.info.dbname,
    )
    services = tmp_path / "services"
    services.write_text(f"[shop]\nhost={host}\nport={port}\nuser={user}\ndbname={name}\n")
    outcomes = [
        privlava("install", "-h", host, "-p", port, "-U", user, "-d", name),
        privlava("install", "-d", f"postgresql://{user}@/{name}?host={host}&port={port}"),
        privlava("install", PGHOST=host, PGPORT=port, PGUSER=user, PGDATABASE=name),
        privlava("install", PGSERVICEFILE=str(services), PGSERVICE="shop"),
    ]
    assert all("already installed" in done.stdout for done in outcomes), outcomes


def test_the_plan_reads_as_text_and_as_json(owner):
    arguments = ["plan", "app", "--eps", "1", "-d", owner.info.dsn]
    assert '"[red]pet"' in privlava(*arguments).stdout
    rows = json.loads(privlava(*arguments, "--json").stdout)
    assert {row["table_name"] for row in rows if row["kind"] == "table"} == {"home", '"[red]pet"'}


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (["synthesize", "app"], 2, "--eps"),
        (["install", "--cuda"], 2, "--server"),
        (
            ["synthesize", "nowhere", "--eps", "1"],
            1,
            'ERROR:  schema "nowhere" does not exist\nHINT',
        ),
        (["synthesize", "app", "--eps", "nan"], 1, "out of range"),
        (["synthesize", "app", "--eps", "1", "--memory", "lots"], 1, "privlava.memory"),
    ],
)
def test_a_mistake_gets_its_exit_status_and_no_traceback(owner, arguments, status, message):
    done = privlava(*arguments, "-d", owner.info.dsn)
    assert (done.returncode, done.stdout) == (status, "")
    assert message in done.stderr
    assert "Traceback" not in done.stderr


def test_a_server_that_is_not_there_has_a_status_of_its_own(tmp_path):
    done = privlava("plan", "app", "--eps", "1", "-h", tmp_path)
    assert done.returncode == 3
    assert str(tmp_path) in done.stderr


@pytest.mark.parametrize("interruption", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_run_leaves_nothing_behind(owner, interruption):
    arguments = ["synthesize", "app", "--eps", "1", "--target", "halted", "-d", owner.info.dsn]
    # A suite that a shell put in the background ignores SIGINT, and its children would too.
    command = ["env", "--default-signal=INT", *COMMAND, *arguments]
    with subprocess.Popen(
        command, env=ENVIRONMENT, stderr=subprocess.PIPE, start_new_session=True
    ) as process:
        while not (children := psutil.Process(process.pid).children()):
            assert process.poll() is None
            time.sleep(0.02)
        process.stderr.readline()
        process.stderr.readline()
        os.killpg(process.pid, interruption)
        message = process.stderr.read().decode()
    assert process.returncode == 130
    assert message.endswith("ERROR:  cancelled\n")
    assert "Traceback" not in message
    assert not any(child.is_running() for child in children)
    assert value(owner, "SELECT to_regnamespace('halted')") is None
    assert value(owner, "SELECT count(*) FROM privlava.runs WHERE target = 'halted'") == 0


@pytest.mark.parametrize(
    ("statement", "unwanted"),
    [
        ("import privlava_pg", {"numpy", "psycopg"}),
        ("import privlava_pg.cli", {"numpy", "jax", "opendp", "faker", "sqlalchemy"}),
    ],
)
def test_importing_stays_light(statement, unwanted):
    script = f"import sys; {statement}; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], env=ENVIRONMENT, text=True)
    assert unwanted & set(loaded.split()) == set()
