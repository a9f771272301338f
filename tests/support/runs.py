"""Running the engine from a test."""

import re
import time
from contextlib import contextmanager

import psycopg
import pytest

from privlava_pg.database.client import Listener, transaction
from privlava_pg.errors import PrivlavaError


class Recorder(Listener):
    """Keeps what a run says."""

    def __init__(self):
        self.notices = []
        self.warnings = []
        self.stages = []

    def notice(self, message):
        self.notices.append(message)

    def warning(self, message, *, detail=None, hint=None):
        self.warnings.append("\n".join(filter(None, [message, detail, hint])))

    def progress(self, stage, table, done):
        self.stages.append((stage, table, done))


def value(connection, statement, *parameters):
    """The first column of the first row."""
    return connection.execute(statement, parameters or None).fetchone()[0]


def in_transaction(function, connection, *arguments, listener=None, **options):
    """Call a function of `privlava_pg.run` as the client does, and commit."""
    try:
        with transaction(connection, listener) as db:
            return function(db, *arguments, **options)
    except PrivlavaError as error:
        error.__suppress_context__ = False  # test data is not private, so show the cause
        raise


class Once(Recorder):
    """Calls `action` the first time that `when()` holds at a change of stage."""

    def __init__(self, action, when=lambda: True):
        super().__init__()
        self._action, self._when = action, when
        self.fired = False

    def progress(self, stage, table, done):
        super().progress(stage, table, done)
        if not self.fired and self._when():
            self.fired = True
            self._action()


def has_temporary_tables(connection):
    """True for a client's connection once its run has copied the private rows."""
    return value(
        connection, "SELECT count(*) FROM pg_class WHERE relnamespace = pg_my_temp_schema()"
    )


def has_schema(connection, name):
    return value(connection, "SELECT count(*) FROM pg_namespace WHERE nspname = %s", name) == 1


@contextmanager
def refused(sqlstate, match=""):
    """Expect an error with this SQLSTATE and a hint, from the engine or through SQL.

    Yields a list that then holds the message, the detail and the hint.
    """
    said = []
    with pytest.raises((PrivlavaError, psycopg.Error)) as caught:
        yield said
    error = caught.value
    if isinstance(error, PrivlavaError):
        said += [error.message, error.detail or "", error.hint]
    else:
        diag = error.diag
        said += [diag.message_primary, diag.message_detail or "", diag.message_hint]
    assert error.sqlstate == sqlstate, said
    assert said[2], "there is no hint"
    assert re.search(match, "\n".join(said)), said


def eventually(condition, seconds=120):
    """The first true value of `condition()`. The limit only keeps a failure from hanging."""
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)
    return found
