import numpy as np
import pytest

from tests.rows.enforced import dropped, enforced
from tests.rows.random_tables import random_schema
from tests.support.runs import Recorder, value

TABLES = 8


@pytest.mark.parametrize(("seed", "rows"), [(1, 2000), (2, 2000), (3, 30)])
def test_random_tables_give_a_mirror_that_validates(connection, synthesize, seed, rows):
    connection.execute(random_schema(seed, TABLES, rows))
    heard = Recorder()
    synthesize(connection, "app", eps=30, listener=heard, rng=np.random.default_rng(seed))
    assert enforced(connection, "app_synth") == enforced(connection, "app")
    if rows > 1000:
        real, made = (
            sum(value(connection, f"SELECT count(*) FROM {schema}.t{n}") for n in range(TABLES))
            for schema in ("app", "app_synth")
        )
        assert 0.75 * real < made < 1.25 * real, dropped(heard)
