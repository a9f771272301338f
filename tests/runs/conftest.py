import pytest

from tests.support.shop import POLL


@pytest.fixture
def poll(connection):
    """A client-mode database whose schema `poll` has one small table."""
    connection.execute(POLL)
    return connection


@pytest.fixture
def other(cluster, connection):
    """A second connection to the same database."""
    with cluster.connect(connection.info.dbname) as second:
        yield second
