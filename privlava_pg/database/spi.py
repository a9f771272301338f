"""`Database` inside the server, over PL/Python's `plpy` module."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from privlava_pg.database.adapter import Adapter, require_distinct
from privlava_pg.database.interface import Parameter, Row
from privlava_pg.errors import State

_CONSTRAINT_NAME = 9  # its place in SPIError.spidata


class SpiDatabase(Adapter):
    """Runs statements in the transaction of the SQL function that is being called."""

    def __init__(self, plpy: Any):
        super().__init__()
        self._plpy = plpy

    def _run(
        self, statement: str, parameters: Sequence[Parameter], wants_rows: bool
    ) -> tuple[list[Row], int]:
        with self._translated():
            if parameters:
                types = [
                    "pg_catalog.bytea" if isinstance(value, bytes) else "pg_catalog.text"
                    for value in parameters
                ]
                result = self._plpy.prepare(statement, types).execute(list(parameters))
            else:
                result = self._plpy.execute(statement)
        if not (wants_rows and len(result)):
            return [], int(result.nrows())
        require_distinct(result.colnames())
        return [tuple(row.values()) for row in result], int(result.nrows())

    @contextmanager
    def _translated(self) -> Iterator[None]:
        try:
            yield
        except self._plpy.SPIError as error:
            fields = getattr(error, "spidata", None)
            raise self._failure(
                _sqlstate(fields[0]) if fields else State.INTERNAL_ERROR,
                str(error),
                fields[_CONSTRAINT_NAME] if fields else None,
            ) from None

    @contextmanager
    def savepoint(self) -> Iterator[None]:
        self._refuse_after_fatal()
        with self._plpy.subtransaction():
            yield

    def notice(self, message: str) -> None:
        self._say(self._plpy.notice, message)

    def warning(self, message: str, *, detail: str | None = None, hint: str | None = None) -> None:
        self._say(self._plpy.warning, message, detail=detail, hint=hint)

    def _say(self, report: Any, message: str, **fields: str | None) -> None:
        try:
            report(message, **{name: text for name, text in fields.items() if text is not None})
        except self._plpy.Error as error:
            # Sending a message checks for interrupts, so a pending cancel can surface here.
            sqlstate = getattr(error, "sqlstate", None) or State.INTERNAL_ERROR
            raise self._failure(sqlstate, str(error), None) from None


def _sqlstate(code: int) -> str:
    """Unpack PostgreSQL's five characters of six bits each."""
    return "".join(chr(((code >> shift) & 0x3F) + ord("0")) for shift in range(0, 30, 6))
