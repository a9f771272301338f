"""The server's databases, and a timed run of privlava in one of them."""

import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import psycopg
from psycopg.conninfo import make_conninfo

from benchmarks.memory import PeakMemory
from privlava_pg import Client, Listener
from privlava_pg.database.sql import identifier, literal
from privlava_pg.options import Preset

EPS = 1.6
WORK_DIRECTORY = Path("build/benchmarks")
SERVER_SETTINGS = {"shared_buffers": "512MB", "max_wal_size": "8GB"}
_LOADED = "loaded by privlava's benchmarks"


@dataclass(frozen=True)
class Run:
    seconds: float
    peak: int  # bytes, in all of the run's processes together


@dataclass(frozen=True)
class Database:
    dsn: str
    as_client: bool
    verbose: bool

    def connect(self) -> psycopg.Connection:
        return psycopg.connect(self.dsn, autocommit=True)

    def synthesize(
        self,
        source: str,
        eps: float,
        delta: float,
        preset: Preset = "default",
        memory: str | None = None,
    ) -> Run:
        """Make `<source>_synth` in a new connection, which has imported and compiled nothing."""
        with self.connect() as connection:
            connection.execute(f"DROP SCHEMA IF EXISTS {identifier(f'{source}_synth')} CASCADE")
            if memory:
                connection.execute("SELECT set_config('privlava.memory', %s, false)", [memory])
            pids = [connection.info.backend_pid, *([os.getpid()] if self.as_client else [])]
            watch = _Stopwatch(self.verbose)
            connection.add_notice_handler(lambda note: watch.notice(note.message_primary or ""))
            with PeakMemory(pids) as memory_use:
                if self.as_client:
                    client = Client(connection, listener=watch)
                    client.synthesize(source, eps, delta=delta, preset=preset)
                else:
                    call = "SELECT privlava.synthesize(%s, eps => %s, delta => %s, preset => %s)"
                    connection.execute(call, [source, eps, delta, preset])
                seconds = watch.seconds
        return Run(seconds, memory_use.peak)


class _Stopwatch(Listener):
    def __init__(self, verbose: bool):
        self._verbose = verbose
        self._started = time.perf_counter()

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._started

    def notice(self, message: str) -> None:
        if self._verbose:
            log(f"  {self.seconds:6.1f} s  {message}")


@dataclass(frozen=True)
class Bench:
    dsn: str  # of a superuser
    directory: Path  # for downloads and results
    prefix: str = "privlava_bench"
    keep: bool = False
    as_client: bool = False
    verbose: bool = False

    @contextmanager
    def database(self, name: str, load: Callable[[Database], None]) -> Iterator[Database]:
        """A database with the data and privlava in it. One that was kept is not loaded again."""
        name = f"{self.prefix}_{name}"
        database = Database(make_conninfo(self.dsn, dbname=name), self.as_client, self.verbose)
        with psycopg.connect(self.dsn, autocommit=True) as admin:
            is_new = self._create(admin, name)
            loaded = not is_new
            try:
                if is_new:
                    log(f"loading {name}")
                    load(database)
                    admin.execute(f"COMMENT ON DATABASE {identifier(name)} IS {literal(_LOADED)}")
                    loaded = True
                self._prepare(database)
                yield database
            finally:
                if not (self.keep and loaded):
                    admin.execute(f"DROP DATABASE {identifier(name)} (FORCE)")

    def _create(self, admin: psycopg.Connection, name: str) -> bool:
        found = admin.execute(
            "SELECT shobj_description(oid, 'pg_database') FROM pg_database WHERE datname = %s",
            [name],
        ).fetchone()
        if found is None:
            admin.execute(f"CREATE DATABASE {identifier(name)}")
        elif found != (_LOADED,):
            raise SystemExit(f"database {name} is in the way: drop it, or give another --prefix")
        return found is None

    def _prepare(self, database: Database) -> None:
        with database.connect() as connection:
            connection.execute("DROP EXTENSION IF EXISTS privlava CASCADE")
            connection.execute("DROP SCHEMA IF EXISTS privlava CASCADE")
            if self.as_client:
                Client(connection).install()
            else:
                connection.execute("CREATE EXTENSION privlava CASCADE")
            # Otherwise the first reader pays for setting the hint bits of freshly loaded rows.
            connection.execute("VACUUM")


def log(message: str) -> None:
    print(message, file=sys.stderr, flush=True)
