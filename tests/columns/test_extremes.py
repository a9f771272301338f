"""No value may make encoding fail, and no single unit may show in what comes out."""

import numpy as np
import pytest

from privlava_pg.database.client import transaction
from privlava_pg.install.database import install_database
from tests.columns.roundtrip import Seeded, measure, round_trip, store
from tests.support.runs import value

# The usual values of a type, and the worst that it can hold.
EXTREMES = {
    "smallint": ("i", ["-32768", "32767"]),
    "integer": ("i", ["-2147483648", "2147483647"]),
    "bigint": ("i", ["-9223372036854775808", "9223372036854775807", "9223372036854775804"]),
    "numeric": ("i * 1e20", ["1e131071", "-1e131071", "1e-16383", "NaN", "Infinity", "-Infinity"]),
    "numeric(18, 9)": ("i", ["999999999.999999999", "-999999999.999999999", "NaN"]),
    "numeric(40, 4)": ("i / 7.0", ["9e35", "-9e35", "NaN"]),
    "real": ("i * 1e-30", ["3.4e38", "-3.4e38", "1e-45", "NaN", "Infinity", "-0"]),
    "float8": ("i * 1e200", ["1.7e308", "-1.7e308", "5e-324", "NaN", "-Infinity"]),
    "double precision": ("i * 1e-200", ["1.7e308", "-1.7e308", "5e-324", "NaN"]),
    "money": ("i", ["-92233720368547758.08", "92233720368547758.07"]),
    "date": ("date '2020-01-01' + i", ["4713-01-01 BC", "5874897-12-31", "infinity", "-infinity"]),
    "timestamp": (
        "timestamp '2020-01-01' + i * interval '25 hours'",
        ["4713-01-01 BC", "294276-12-31 23:59:59.999999", "infinity", "-infinity"],
    ),
    "timestamptz(0)": (
        "timestamptz '2020-01-01Z' + i * interval '25 hours'",
        ["4713-01-01 BC", "294276-12-30", "infinity"],
    ),
    "time": ("time '01:00' + i * interval '1 s'", ["24:00", "23:59:59.999999"]),
    "timetz": ("timetz '01:00Z' + i * interval '1 s'", ["24:00-15:59", "00:00+15:59"]),
    "interval": (
        "i * interval '1 min'",
        ["178000000 years 2000000000 days", "-178000000 years", "2000000000 hours"],
    ),
    "int8range": ("int8range(i, 2 * i)", ["[-9223372036854775808,9223372036854775807)", "(,)"]),
    "numrange": ("numrange(i, 2 * i)", ["[-1e999,NaN]", "[NaN,NaN]", "(-Infinity,Infinity)"]),
    "daterange": (
        "daterange(date '2020-01-01' + i, date '2020-01-05' + i)",
        ["[-infinity,infinity]", "[4713-01-01 BC,5874897-01-01)", "empty"],
    ),
    "text": ("'t' || i % 3", ["x" * 300_000, "", "\x01"]),
}


def fill_with_extremes(connection, table, type_):
    """Two columns, the second after the first by a CHECK that the worst rows break."""
    usual, worst = EXTREMES[type_]
    connection.execute(
        f"""CREATE TABLE {table} AS SELECT ({usual})::{type_} a, ({usual})::{type_} b
        FROM generate_series(1, 1500) i"""
    )
    for first in [*worst, None]:
        for second in [*worst, None]:
            connection.execute(f"INSERT INTO {table} VALUES (%s, %s)", [first, second])
    connection.execute(f"ALTER TABLE {table} ADD CHECK (a <= b) NOT VALID")


@pytest.mark.parametrize("type_", EXTREMES)
def test_the_worst_values_of_a_type_get_a_code_and_leave_no_trace(shared, type_):
    table = f"worst_{list(EXTREMES).index(type_)}"
    fill_with_extremes(shared, table, type_)
    round_trip(shared, table, sigma=8)
    worst = shared.execute(
        f"SELECT count(*) FROM drawn WHERE a = ANY (%s::text[]::{type_}[])",
        [EXTREMES[type_][1][:2]],
    )
    assert worst.fetchone()[0] == 0


@pytest.mark.parametrize("type_", EXTREMES)
def test_the_worst_values_of_a_type_can_be_drawn_where_they_are_common(shared, type_):
    table = f"common_{list(EXTREMES).index(type_)}"
    fill_with_extremes(shared, table, type_)
    trip = round_trip(shared, table, sigma=0.02, units=50)
    rows = np.arange(len(trip.coded))
    drawer = trip.drawer()
    drawer.draw(rows)
    store(shared, trip.table, drawer.redraw(rows, ["a", "b"], 150))
    assert value(shared, "SELECT count(DISTINCT b) FROM drawn") > 2


def test_noise_puts_no_values_far_from_the_real_ones(shared):
    shared.execute(
        """CREATE TABLE plain AS SELECT (1000 + random() * 9000)::bigint AS amount,
            date '1995-01-01' + i % 1000 AS day, (1 + i % 4)::smallint AS code
        FROM generate_series(1, 3000) i"""
    )
    for seed in range(10):
        round_trip(shared, "plain", sigma=15, samplers=Seeded(seed))
        assert value(
            shared,
            """SELECT bool_and(amount BETWEEN 0 AND 60000 AND code BETWEEN 0 AND 12
                AND day BETWEEN '1985-01-01' AND '2010-01-01') FROM drawn""",
        )


def test_a_table_with_too_few_units_spends_nothing(shared):
    shared.execute(
        "CREATE TABLE few AS SELECT 123456 n, 'secret' t, date '1999-09-09' d, 0.5::real r"
        " FROM generate_series(1, 20)"
    )
    trip = round_trip(shared, "few", sigma=10)
    assert trip.accountant.releases == []
    assert value(shared, "SELECT bool_and(n <= 100 AND t LIKE 'placeholder%') FROM drawn")


def test_the_sessions_settings_do_not_change_the_values(shared):
    shared.execute(
        """CREATE TABLE local AS SELECT random() AS f, (i % 90)::numeric::money AS m,
            timestamptz '2021-03-04Z' + i * interval '1 day' AS t, i * interval '1 hour' AS v,
            ARRAY[timestamptz '2021-03-04Z'] AS a, ARRAY[0.1::float8 + 0.2] AS b
        FROM generate_series(1, 2000) i"""
    )

    def drawn():
        values = measure(shared, "local", sigma=5).drawer().draw(np.arange(2000))
        return {name: own.data.tolist() for name, own in values.items()}

    usual = drawn()
    shared.execute(
        """SET TimeZone = 'Asia/Kathmandu'; SET DateStyle = 'German'; SET extra_float_digits = -5;
        SET IntervalStyle = 'sql_standard'; SET standard_conforming_strings = off"""
    )
    try:
        assert drawn() == usual
    finally:
        shared.execute("RESET ALL")


@pytest.mark.parametrize(
    ("encoding", "frequent", "expected"),
    [("LATIN1", r"\x5afc72696368", "Zürich"), ("SQL_ASCII", r"\x5afc", "placeholder")],
)
def test_frequent_text_is_read_in_the_databases_encoding(
    cluster, shared, encoding, frequent, expected
):
    name = f"columns_{encoding.lower()}"
    shared.execute(f"CREATE DATABASE {name} TEMPLATE template0 ENCODING '{encoding}' LOCALE 'C'")
    with cluster.connect(name) as connection:
        connection.execute("SET client_encoding = 'UTF8'")
        with transaction(connection) as db:
            install_database(db)
        connection.execute(
            f"CREATE TABLE place AS SELECT convert_from('{frequent}', '{encoding}') AS label"
            " FROM generate_series(1, 500)"
        )
        round_trip(connection, "place", sigma=5)
        assert value(connection, "SELECT bool_and(starts_with(label, %s)) FROM drawn", expected)
    shared.execute(f"DROP DATABASE {name}")
