"""The Python API: the extension's engine, run in this process over a psycopg connection.

Each method imports its part of the engine, so that importing this module stays quick.
"""

from __future__ import annotations

import dataclasses
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import psycopg

from privlava_pg.database.client import Listener, transaction
from privlava_pg.database.interface import Database
from privlava_pg.install.database import install_database
from privlava_pg.options import Device, Options, Preset
from privlava_pg.records import Distance, PlanItem
from privlava_pg.runs.failures import explained
from privlava_pg.runs.handshake import require_installed
from privlava_pg.runs.settings import parse_memory, read_options

if TYPE_CHECKING:
    from sqlalchemy import Engine

_LOGGER = logging.getLogger("privlava")


class Client:
    """Runs privlava against the database of a psycopg connection or a SQLAlchemy engine.

    Each call is one transaction. If the connection is already in a transaction, the call joins
    it, and committing is left to the caller. Failures raise `PrivlavaError`.

    `listener` hears notices, warnings and progress, which otherwise go to the logger "privlava".
    `memory` (such as "4GB") and `device` override the connection's settings of those names.
    """

    def __init__(
        self,
        database: psycopg.Connection[Any] | Engine,
        *,
        listener: Listener | None = None,
        memory: str | None = None,
        device: Device | None = None,
    ):
        if not (isinstance(database, psycopg.Connection) or _is_engine(database)):
            raise TypeError(
                "expected a psycopg.Connection, or a SQLAlchemy Engine for postgresql+psycopg://"
            )
        self._database = database
        self._listener = listener or _Log()
        self._memory = memory
        self._device = device

    def install(self) -> str:
        """Create or update the settings and the ledger in this database, and say which it was."""
        with self._connection() as connection, transaction(connection, self._listener) as db:
            return install_database(db)

    def plan(self, source: str, eps: float, *, delta: float = 1e-8) -> list[PlanItem]:
        """What a run would do, with advice. It spends nothing."""
        from privlava_pg.advice.plan import plan

        with self._session() as db:
            return plan(db, source, eps, delta, self._options(db))

    def synthesize(
        self,
        source: str,
        eps: float,
        *,
        delta: float = 1e-8,
        target: str | None = None,
        replace: bool = False,
        preset: Preset = "default",
        grant_to: str | None = None,
    ) -> str:
        """Make an (eps, delta)-differentially private mirror of a schema, and return its name."""
        from privlava_pg.run import synthesize

        with self._session() as db:
            options = self._options(db)
            return synthesize(db, source, eps, delta, target, replace, preset, grant_to, options)

    def resample(
        self,
        source: str,
        *,
        target: str | None = None,
        scale: float = 1,
        replace: bool = False,
        grant_to: str | None = None,
    ) -> str:
        """Make another mirror from the last stored model, for no budget, and return its name."""
        from privlava_pg.run import resample

        with self._session() as db:
            return resample(db, source, target, scale, replace, grant_to, self._options(db))

    def evaluate(self, source: str, *, target: str | None = None) -> list[Distance]:
        """Distances between a source and its mirror. They are exact, so not private."""
        from privlava_pg.evaluate.distances import evaluate

        with self._session() as db:
            return evaluate(db, source, target)

    def report(self, source: str, *, target: str | None = None) -> str:
        """One HTML page on a mirror's fidelity. It is exact, so not private."""
        from privlava_pg.report.page import report

        with self._session() as db:
            return report(db, source, target)

    def diagnostics(self) -> dict[str, str]:
        """Versions, paths and the JAX device in use."""
        from privlava_pg.diagnostics import diagnostics

        with self._session() as db:
            return dict(diagnostics(db, self._options(db)))

    def _options(self, db: Database) -> Options:
        options = read_options(db)
        memory = options.memory if self._memory is None else parse_memory(self._memory)
        return dataclasses.replace(options, memory=memory, device=self._device or options.device)

    @contextmanager
    def _session(self) -> Iterator[Database]:
        with (
            self._connection() as connection,
            explained(private=True),
            transaction(connection, self._listener) as db,
        ):
            require_installed(db)
            yield db

    @contextmanager
    def _connection(self) -> Iterator[psycopg.Connection[Any]]:
        if isinstance(self._database, psycopg.Connection):
            yield self._database
            return
        with self._database.connect() as pooled:
            connection = pooled.connection.driver_connection
            assert isinstance(connection, psycopg.Connection)
            yield connection
            # The pool's own checks may have opened a transaction, which the call then joined.
            connection.commit()


def _is_engine(database: object) -> bool:
    is_synchronous = hasattr(database, "raw_connection") and not hasattr(database, "sync_engine")
    return is_synchronous and getattr(database, "driver", None) == "psycopg"


class _Log(Listener):
    def notice(self, message: str) -> None:
        _LOGGER.info("%s", message)

    def warning(self, message: str, *, detail: str | None = None, hint: str | None = None) -> None:
        _LOGGER.warning("%s", "\n".join(filter(None, [message, detail, hint])))
