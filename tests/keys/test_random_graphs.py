import pytest

from tests.keys.random_graphs import Graph
from tests.keys.stages import relink
from tests.support.runs import value

# A public table is copied as it is, so a key that it breaks stays NOT VALID.
WANTED = """
SELECT count(*) FROM pg_constraint WHERE connamespace = 'public'::regnamespace
AND (convalidated OR conrelid NOT IN (SELECT relation FROM privlava.table_settings))
"""
VALIDATED = """
SELECT count(*) FROM pg_constraint WHERE connamespace = 'mirror'::regnamespace AND convalidated
"""


def assert_every_constraint_is_validated(connection):
    assert value(connection, VALIDATED) == value(connection, WANTED)


@pytest.mark.parametrize(("seed", "eps"), [(n, [30, 0.5][n % 2]) for n in range(100, 108)])
def test_a_whole_run_gives_any_key_graph_a_valid_mirror(connection, synthesize, seed, eps):
    Graph(seed, 200).create(connection)
    synthesize(connection, eps=eps, target="mirror")
    assert_every_constraint_is_validated(connection)


@pytest.mark.parametrize("seed", range(16))
def test_linking_keeps_nearly_all_the_rows_of_any_key_graph(connection, backend, seed):
    graph = Graph(seed, 300)
    graph.create(connection)
    relink(connection, backend, eps=300)
    assert_every_constraint_is_validated(connection)
    for table in graph.tables if graph.keeps_rows else ():
        assert value(connection, f"SELECT count(*) FROM mirror.{table.name}") > 0.9 * len(
            table.rows
        )
