"""Statements that are allowed to fail, and work that is meant to be undone."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress

from privlava_pg.database.interface import Database
from privlava_pg.errors import DatabaseError

# Classes that are about the connection, the transaction or the server. A function in a CHECK may
# raise any other for a value that it dislikes.
_NOT_ABOUT_VALUES = ("08", "25", "40", "53", "55", "57", "58", "XX")


class _Undo(Exception):
    pass


@contextmanager
def undone(db: Database) -> Iterator[None]:
    """Roll the block back. Unlike DROP, that frees the locks on the objects that it made."""
    with suppress(_Undo), db.savepoint():
        yield
        raise _Undo


def blames_a_value(error: DatabaseError) -> bool:
    return not error.sqlstate.startswith(_NOT_ABOUT_VALUES)


BLAMES_A_VALUE = f"left(SQLSTATE, 2) <> ALL ('{{{','.join(_NOT_ABOUT_VALUES)}}}')"
"""The same test, for a PL/pgSQL exception handler."""
