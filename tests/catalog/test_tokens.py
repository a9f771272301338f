"""The tokenizer ends each constant, name and comment where PostgreSQL does."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from privlava_pg.catalog.tokens import replace_columns, tokenize

AWKWARD = st.lists(
    st.sampled_from(["'", '"', "\\", "$$", "$", "--", "/*", "*/", "\n", " ", ",", "é", "app.t"]),
    max_size=6,
).map("".join)


def quoted(text):
    return "'" + text.replace("'", "''") + "'"


CONSTANTS = st.one_of(
    AWKWARD.map(quoted),
    AWKWARD.map(lambda text: "E'" + text.replace("\\", "\\\\").replace("'", "\\'") + "'"),
    AWKWARD.map(lambda text: f"$tag${text}$tag$"),
    AWKWARD.map(lambda text: f"E'a' -- '\n '\\'' /* /* ' */ \" */ || {quoted(text)}"),
)


@pytest.fixture(scope="module")
def server(cluster):
    with cluster.connect() as connection:
        yield connection


@given(columns=st.lists(st.tuples(CONSTANTS, AWKWARD), min_size=1, max_size=4))
def test_names_are_those_that_the_server_sees(server, columns):
    items = [f"""{value} AS "n{name.replace('"', '""')}" --, x\n""" for value, name in columns]
    statement = f"SELECT {','.join(items)}, 1 AS Mixed$É"
    found = [t.name for t in tokenize(statement) if t.name not in (None, "select", "as")]
    assert found == [column.name for column in server.execute(statement).description]


def test_only_columns_are_replaced():
    expression = "(zone(zone) < 'zone'::time with time zone AND zone.zone(\"zone\"))"
    assert replace_columns(expression, {"zone": "x", "time": "y", "and": "z"}) == (
        "(zone(x) < 'zone'::time with time zone AND zone.zone(x))"
    )
