"""Running the engine from a test."""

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
