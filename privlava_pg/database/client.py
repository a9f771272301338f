"""`Database` over a psycopg connection."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import psycopg
from psycopg.adapt import Dumper
from psycopg.pq import TransactionStatus
from psycopg.rows import tuple_row
from psycopg.types.string import StrDumper

from privlava_pg.database.adapter import Adapter, require_distinct
from privlava_pg.database.interface import Parameter, Row
from privlava_pg.database.session import PINNED, pinned

_CONNECTION_FAILURE = "08006"

# The server is idle while the client computes, and psycopg decodes nothing under SQL_ASCII.
_CLIENT_SETTINGS = {"idle_in_transaction_session_timeout": "0", "client_encoding": "UTF8"}


class Listener:
    """Hears what a run says. This one ignores it all: override what you want."""

    def notice(self, message: str) -> None:
        """A stage began or ended."""

    def warning(self, message: str, *, detail: str | None = None, hint: str | None = None) -> None:
        """Something that the caller may want to act on."""

    def progress(self, stage: str, table: str | None, done: float) -> None:
        """The stage, the table in hand and the share of the run that is done."""


class _NullText:
    """psycopg leaves the type of None to the server, while SPI calls it text."""


class _NullTextDumper(Dumper):
    oid = StrDumper.oid

    def dump(self, obj: object) -> None:
        return None


class ClientDatabase(Adapter):
    """Runs statements on a connection whose transaction is open. See `transaction`."""

    def __init__(self, connection: psycopg.Connection[Any], listener: Listener | None = None):
        super().__init__()
        self.connection = connection
        self._listener = listener or Listener()
        self._last_failure: Exception | None = None

    def _run(
        self, statement: str, parameters: Sequence[Parameter], wants_rows: bool
    ) -> tuple[list[Row], int]:
        aborted = self.connection.info.transaction_status == TransactionStatus.INERROR
        if aborted and self._last_failure is not None:
            raise self._last_failure  # clean-up code must not hide the cause
        values = [_NullText() if value is None else value for value in parameters]
        with (
            self._translated(),
            psycopg.RawCursor(self.connection, row_factory=tuple_row) as cursor,
        ):
            cursor.adapters.register_dumper(str, StrDumper)
            cursor.adapters.register_dumper(_NullText, _NullTextDumper)
            cursor.execute(statement.encode(self._encoding), values or None, prepare=False)
            while cursor.nextset():
                pass
            if cursor.description is None or not wants_rows:
                return [], max(cursor.rowcount, 0)
            require_distinct([column.name for column in cursor.description])
            return cursor.fetchall(), cursor.rowcount

    @property
    def _encoding(self) -> str:
        return self.connection.info.encoding

    @contextmanager
    def _translated(self) -> Iterator[None]:
        try:
            yield
        except psycopg.Error as error:
            if error.sqlstate is None and not isinstance(error, psycopg.OperationalError):
                raise
            self._last_failure = self._failure(
                error.sqlstate or _CONNECTION_FAILURE,
                error.diag.message_primary or str(error),
                error.diag.constraint_name,
            )
            raise self._last_failure from None

    @contextmanager
    def savepoint(self) -> Iterator[None]:
        self._refuse_after_fatal()
        with self._translated(), self.connection.transaction():
            yield

    def notice(self, message: str) -> None:
        self._listener.notice(message)

    def warning(self, message: str, *, detail: str | None = None, hint: str | None = None) -> None:
        self._listener.warning(message, detail=detail, hint=hint)

    def progress(self, stage: str, table: str | None, done: float) -> None:
        super().progress(stage, table, done)
        self._listener.progress(stage, table, done)


@contextmanager
def transaction(
    connection: psycopg.Connection[Any], listener: Listener | None = None
) -> Iterator[ClientDatabase]:
    """A `Database` with pinned settings, whose work is kept only if the block succeeds.

    It commits, unless the connection was already in a transaction: that stays the caller's to end.
    """
    db = ClientDatabase(connection, listener)
    with db.savepoint(), pinned(db, PINNED | _CLIENT_SETTINGS):
        yield db
