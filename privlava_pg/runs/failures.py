"""Turns whatever went wrong into an error that is safe to show and to log."""

import errno
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from privlava_pg.errors import DatabaseError, PrivlavaError, State

_WITHHELD = "The error's text is withheld, because it could quote a source value."
_REPORT = "Nothing was changed or released. This may be a bug in privlava: please report it."
_PACKAGE = Path(__file__).parents[1]


@contextmanager
def explained(*, private: bool) -> Iterator[None]:
    """Raise only `PrivlavaError`. If the block reads private rows, keep no text of the cause."""
    try:
        yield
    except PrivlavaError:
        raise
    except Exception as error:
        raise _explain(error, private) from (None if private else error)


def _explain(error: Exception, private: bool) -> PrivlavaError:
    if isinstance(error, MemoryError):
        return PrivlavaError(
            State.OUT_OF_MEMORY,
            "privlava ran out of memory",
            hint="Lower privlava.memory, or free some memory on this machine.",
        )
    if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
        return PrivlavaError(State.DISK_FULL, "the disk is full", hint="Free some space.")
    if isinstance(error, ImportError):
        return PrivlavaError(
            State.OBJECT_NOT_IN_PREREQUISITE_STATE,
            f"privlava's installation is damaged: {error}",
            hint="Install privlava again.",
        )
    if isinstance(error, DatabaseError):
        if error.sqlstate == State.INSUFFICIENT_PRIVILEGE:
            return _denied(error)
        sqlstate, what = error.sqlstate, f"a statement failed with SQLSTATE {error.sqlstate}"
    else:
        sqlstate, what = State.INTERNAL_ERROR, f"privlava failed with {type(error).__name__}"
    if private:
        return PrivlavaError(sqlstate, what, detail=f"{_WITHHELD} {_place(error)}", hint=_REPORT)
    return PrivlavaError(sqlstate, f"{what}: {error}", detail=_place(error), hint=_REPORT)


def _denied(error: DatabaseError) -> PrivlavaError:
    """PostgreSQL's refusals name objects and never values."""
    return PrivlavaError(
        error.sqlstate,
        error.message,
        hint="A curator needs SELECT on every row of the source, with no row security in the way, "
        "and CREATE and TEMPORARY on the database.",
    )


def _place(error: Exception) -> str:
    paths = [
        (Path(frame.filename), frame.lineno) for frame in traceback.extract_tb(error.__traceback__)
    ]
    ours = [
        f"{path.relative_to(_PACKAGE)}:{line}"
        for path, line in paths
        if path.is_relative_to(_PACKAGE) and path.parent.name != "database"
    ]
    return f"It arose at {', '.join(reversed(ours[1:][-3:]))}."
