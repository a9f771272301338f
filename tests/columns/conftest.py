import pytest


@pytest.fixture(scope="module")
def shared(cluster):
    """One database for a module's tests, with repeatable random()."""
    with cluster.database("client") as connection:
        connection.execute("SELECT setseed(0.25); SET TimeZone = 'UTC'")
        yield connection
