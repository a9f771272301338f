"""The interface that both SPI and psycopg stand behind."""

from collections.abc import Sequence
from contextlib import AbstractContextManager
from typing import Any, Protocol

Parameter = str | bytes | None
Row = tuple[Any, ...]


class Database(Protocol):
    """One open transaction.

    Placeholders are $1, $2, and so on. A `bytes` parameter arrives as bytea and any other as
    text, so statements cast: `$1::integer[]`. Select only booleans, integers, floats, numeric,
    text and bytea, which both adapters return alike, and give result columns distinct names.
    A failed statement raises `DatabaseError`.
    """

    def query(self, statement: str, parameters: Sequence[Parameter] = ()) -> list[Row]:
        """Run a statement and return its rows."""

    def execute(self, statement: str, parameters: Sequence[Parameter] = ()) -> int:
        """Run a statement and return the number of rows that it changed."""

    def savepoint(self) -> AbstractContextManager[object]:
        """Undo the block if it raises. A `DatabaseError` may be caught only outside of one."""

    def poll(self) -> None:
        """Raise if the run was cancelled. Call it at least once a second in long computations."""

    def notice(self, message: str) -> None:
        """Tell the caller what is happening."""

    def warning(self, message: str, *, detail: str | None = None, hint: str | None = None) -> None:
        """Tell the caller about something that they may want to act on."""

    def progress(self, stage: str, table: str | None, done: float) -> None:
        """Publish the stage, the table in hand and the share of the run that is done."""
