"""What the SPI and psycopg adapters share, so that the engine cannot tell them apart."""

import time
from abc import ABC, abstractmethod
from collections.abc import Sequence

from privlava_pg.database.interface import Parameter, Row
from privlava_pg.errors import DatabaseError, PrivlavaError

_POLL_SECONDS = 0.1
_PUBLISH_SECONDS = 0.2

# Failures of the server, not of a statement, by SQLSTATE or its class. Their text holds no value.
_REMEDIES = {
    "57014": "Run it again, with a longer statement_timeout if that is what stopped it.",
    "53100": "Free some space for temporary tables, or point temp_tablespaces at a larger disk.",
    "53200": "Lower privlava.memory, or for shared memory raise max_locks_per_transaction.",
    "53400": "Raise the limit that the message names.",
    "55P03": "Run it again when the other transaction has ended, or raise lock_timeout.",
    "40": "Run it again in a new transaction.",
    "08": "Connect and run it again.",
    "53": "Run it again when the server has the resources.",
    "57": "Connect and run it again.",
    "58": "See the server's log.",
}

# The `progress` view reads this label back from pg_stat_activity. It needs no privilege and no
# write, other sessions see it at once, and the end of the transaction clears it.
_PUBLISH = """
SELECT set_config('application_name', concat_ws(':', 'privlava', $1::integer,
  (SELECT to_hex(coalesce(min(oid), 0)::bigint) FROM pg_namespace WHERE nspname = $2),
  (SELECT to_hex(coalesce(min(c.oid), 0)::bigint)
   FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
   WHERE relkind IN ('r', 'p', 'f') AND $3 = CASE WHEN nspname = $2 THEN quote_ident(relname)
     ELSE quote_ident(nspname) || '.' || quote_ident(relname) END),
  left($4, 32)), true) AS label
"""
_SOURCE = "SELECT current_setting('privlava.running_source', true) AS source"


class Adapter(ABC):
    """A `Database`, given a way to run one statement."""

    def __init__(self) -> None:
        self._fatal: PrivlavaError | None = None
        self._polled = 0.0
        self._published = 0.0
        self._stage = ""

    @abstractmethod
    def _run(
        self, statement: str, parameters: Sequence[Parameter], wants_rows: bool
    ) -> tuple[list[Row], int]:
        """A statement's rows, if they are wanted, and the number that it changed."""

    def query(self, statement: str, parameters: Sequence[Parameter] = ()) -> list[Row]:
        self._refuse_after_fatal()
        return self._run(statement, parameters, wants_rows=True)[0]

    def execute(self, statement: str, parameters: Sequence[Parameter] = ()) -> int:
        self._refuse_after_fatal()
        return self._run(statement, parameters, wants_rows=False)[1]

    def poll(self) -> None:
        self._refuse_after_fatal()
        if time.monotonic() - self._polled >= _POLL_SECONDS:
            self.query("SELECT 1 AS alive")
            self._polled = time.monotonic()

    def progress(self, stage: str, table: str | None, done: float) -> None:
        if stage == self._stage and time.monotonic() - self._published < _PUBLISH_SECONDS:
            self.poll()
            return
        percent = min(max(int(done * 100), 0), 100)
        ((source,),) = self.query(_SOURCE)
        self.query(_PUBLISH, [str(percent), source, table, stage])
        self._stage, self._published = stage, time.monotonic()

    def _refuse_after_fatal(self) -> None:
        """A cancel arrives only once, so no handler on the way out may lose it."""
        if self._fatal is not None:
            raise self._fatal

    def _failure(self, sqlstate: str, message: str, constraint: str | None) -> Exception:
        remedy = _REMEDIES.get(sqlstate) or _REMEDIES.get(sqlstate[:2])
        if remedy is None:
            return DatabaseError(sqlstate, message, constraint)
        self._fatal = PrivlavaError(sqlstate, message, hint=remedy)
        return self._fatal


def require_distinct(names: Sequence[str]) -> None:
    """PL/Python keys rows by column name, and would silently lose a repeated one."""
    if len(set(names)) < len(names):
        raise ValueError(f"result columns must have distinct names: {', '.join(names)}")
