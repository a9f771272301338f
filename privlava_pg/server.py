"""The way in from PL/Python: every function body is one call to `Server.call`."""

import importlib
import os
import sys
from typing import Any

from privlava_pg.database.relay import RelayDatabase
from privlava_pg.database.session import pinned
from privlava_pg.database.spi import SpiDatabase
from privlava_pg.errors import PrivlavaError
from privlava_pg.runs.failures import explained
from privlava_pg.runs.handshake import require_installed


class Server:
    def __init__(self, plpy: Any, python: str):
        self._plpy = plpy
        (encoding,) = plpy.execute("SHOW server_encoding")[0].values()
        self._adapter = SpiDatabase if encoding == "UTF8" else RelayDatabase
        # PL/Python starts a message with the exception's class, less a module named builtins.
        self._error = type("privlava", (plpy.Error,), {"__module__": "builtins"})
        # An embedded Python guesses its interpreter from PATH, and the backend must not.
        sys.executable = python
        # A BLAS thread in a server process would take signals that are meant for PostgreSQL.
        os.environ["OPENBLAS_NUM_THREADS"] = "1"

    def call(self, function: str, *arguments: object) -> Any:
        """The result of "module.function" of privlava_pg, on a `Database` and these arguments."""
        db = self._adapter(self._plpy)
        module, _, name = function.rpartition(".")
        try:
            with explained(private=True), pinned(db):
                require_installed(db)
                run = getattr(importlib.import_module(f"privlava_pg.{module}"), name)
                return run(db, *arguments)
        except PrivlavaError as error:
            failure = self._error(error.message)
            failure.sqlstate, failure.detail, failure.hint = (
                error.sqlstate,
                error.detail,
                error.hint,
            )
        raise failure
