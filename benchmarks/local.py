"""Whole runs with the JAX kernels in this process, so that a benchmark can reach into them."""

import importlib
from collections.abc import Callable
from typing import Any, cast

from benchmarks.harness import EPS, Database
from privlava_pg import run
from privlava_pg.backend.process import Backend
from privlava_pg.database.client import transaction


class LocalBackend:
    def call(self, function: str, *arguments: object) -> Any:
        module, _, name = function.partition(".")
        return getattr(importlib.import_module(f"privlava_pg.backend.{module}"), name)(*arguments)

    def start(self, function: str, *arguments: object) -> Callable[[], Any]:
        return lambda: self.call(function, *arguments)

    def rest(self) -> None:
        """There is no process to stop."""


def synthesize(database: Database, delta: float, source: str = "public", eps: float = EPS) -> str:
    """Make a mirror of `source`, and return its name."""
    mirror = f"{source}_synth"
    with database.connect() as connection:
        # A kept database may have a mirror from an earlier installation, which `replace` refuses.
        connection.execute(f"DROP SCHEMA IF EXISTS {mirror} CASCADE")
    with database.connect() as connection, transaction(connection) as db:
        backend = cast(Backend, LocalBackend())
        run.synthesize(db, source, eps, delta, backend=backend)
    return mirror
