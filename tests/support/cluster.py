"""The test server: pytest-postgresql, on a private installation that has the extension."""

import itertools
import subprocess
from contextlib import contextmanager
from pathlib import Path

import port_for
import psycopg
from psycopg.conninfo import make_conninfo
from pytest_postgresql.executors import PostgreSQLExecutor
from pytest_postgresql.janitor import DatabaseJanitor

from privlava_pg.database.client import transaction
from privlava_pg.install.database import install_database
from privlava_pg.install.sandbox import sandbox

SETTINGS = (
    "-c full_page_writes=off -c synchronous_commit=off -c autovacuum=off"
    " -c max_locks_per_transaction=256"
)


class Cluster:
    def __init__(self, box, executor):
        self.sandbox = box
        self.executor = executor
        self._numbers = itertools.count()
        self._templates = set()

    @property
    def log(self):
        return Path(self.executor.logfile).read_text(errors="replace")

    def dsn(self, dbname="postgres", user="postgres"):
        host, port = self.executor.unixsocketdir, self.executor.port
        return make_conninfo(host=host, port=port, user=user, dbname=dbname)

    def connect(self, dbname="postgres", user="postgres", **options):
        return psycopg.connect(self.dsn(dbname, user), **{"autocommit": True} | options)

    @contextmanager
    def database(self, kind="client"):
        """A connection to a new database: "empty", or with privlava as "client" or "extension"."""
        name = f"test_{next(self._numbers)}"
        with self._janitor(name, self._template(kind)), self.connect(name) as connection:
            yield connection

    @contextmanager
    def encoded_database(self, encoding):
        """A connection to a new database that has this encoding, and the extension."""
        name = f"test_{next(self._numbers)}"
        with self.connect() as admin:
            admin.execute(
                f"CREATE DATABASE {name} TEMPLATE template0 ENCODING {encoding} LOCALE 'C'"
            )
        try:
            with self.connect(name, client_encoding="UTF8") as connection:
                connection.execute("CREATE EXTENSION privlava CASCADE")
                yield connection
        finally:
            self._janitor(name).drop()

    def role(self, prefix="role", attributes=""):
        """The name of a new role that can log in."""
        name = f"{prefix}_{next(self._numbers)}"
        with self.connect() as admin:
            admin.execute(f"CREATE ROLE {name} LOGIN {attributes}")
        return name

    def dump(self, connection, *options):
        """What pg_dump writes for the connection's database."""
        return self._program("pg_dump", connection, *options)

    def restore(self, connection, script):
        """Run a dump, or any other psql script, and stop at its first error."""
        return self._program("psql", connection, "-Xq", "-vON_ERROR_STOP=1", script=script)

    def _program(self, name, connection, *options, script=None):
        command = [
            self.sandbox.host.bindir / name,
            *options,
            "-d",
            self.dsn(connection.info.dbname),
        ]
        done = subprocess.run(command, input=script, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    def _janitor(self, name, template=None):
        host, port = self.executor.unixsocketdir, self.executor.port
        return DatabaseJanitor(
            user="postgres", host=host, port=port, dbname=name, template_dbname=template
        )

    def _template(self, kind):
        if kind == "empty":
            return None
        name = f"template_{kind}"
        if kind not in self._templates:
            self._janitor(name).drop()
            self._janitor(name).init()
            with self.connect(name) as connection:
                if kind == "extension":
                    connection.execute("CREATE EXTENSION privlava CASCADE")
                else:
                    with transaction(connection) as db:
                        install_database(db)
            self._templates.add(kind)
        return name


@contextmanager
def running_cluster():
    with sandbox() as box:
        executor = PostgreSQLExecutor(
            executable=str(box.pg_ctl),
            host="127.0.0.1",
            port=port_for.get_port(None),
            datadir=str(box.home / "data"),
            unixsocketdir=str(box.home),
            logfile=str(box.home / "log"),
            startparams="-w",
            dbname="postgres",
            postgres_options=SETTINGS,
        )
        with executor:
            executor.wait_for_postgres()
            yield Cluster(box, executor)
