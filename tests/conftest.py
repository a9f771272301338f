"""Fixtures. Each xdist worker has its own server and its own backend."""

from contextlib import ExitStack

import pytest
from hypothesis import HealthCheck, settings

from privlava_pg.backend.process import Backend
from privlava_pg.database.client import transaction
from privlava_pg.options import Options
from tests.support.cluster import running_cluster
from tests.support.runs import Recorder, in_transaction

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def cluster():
    with running_cluster() as running:
        yield running


@pytest.fixture
def extension(cluster):
    """An autocommit connection to a new database that has the extension."""
    with cluster.database("extension") as connection:
        yield connection


@pytest.fixture
def connection(cluster):
    """An autocommit connection to a new database that has privlava in client mode."""
    with cluster.database("client") as connection:
        yield connection


@pytest.fixture
def heard():
    """The notices, warnings and stages of `db`."""
    return Recorder()


@pytest.fixture
def db(connection, heard):
    """A `Database` on `connection`, in an open transaction with pinned settings."""
    with connection.transaction(force_rollback=True), ExitStack() as stack:
        yield stack.enter_context(transaction(connection, heard))
        # Leave as a failure would, since a test may have aborted the transaction.
        with pytest.raises(InterruptedError), stack.pop_all():
            raise InterruptedError


@pytest.fixture(scope="session")
def backend():
    """One JAX process for the session, so that its kernels compile once."""
    with Backend(Options()) as shared:
        yield shared


@pytest.fixture(scope="session")
def synthesize(backend):
    """`synthesize(connection, source, eps, ...)`: a whole run, on the shared backend."""
    from privlava_pg import run

    def call(connection, source="public", eps=4.0, **options):
        return in_transaction(run.synthesize, connection, source, eps, backend=backend, **options)

    return call


@pytest.fixture(scope="session")
def resample(backend):
    """`resample(connection, source, ...)`, on the shared backend."""
    from privlava_pg import run

    def call(connection, source="public", **options):
        return in_transaction(run.resample, connection, source, backend=backend, **options)

    return call
