"""CHECKs that hold by construction, and redraws that find valid rows for the rest."""

from dataclasses import replace
from itertools import count

import numpy as np
import pytest

from privlava_pg.columns.treatment import describe_column
from privlava_pg.values import Values
from tests.columns.roundtrip import measure, store
from tests.support.runs import value

NAMES = (f"checked_{number}" for number in count())

# Columns with their CHECKs, and the i-th row.
MODELLED = [
    ("n integer CHECK (n > -50 AND n <= 7000 AND n <> 13)", "i + 20"),
    ("n integer CHECK (n BETWEEN 1 AND 50 OR n BETWEEN 9000 AND 9999)", "9000 + i % 999"),
    (
        "n bigint CHECK (NOT (n < 9007199254740993 OR 9007199254741093 < n))",
        "9007199254740993 + i % 99",
    ),
    ("n numeric CHECK (n IN (0.25, 1.5, -3))", "1.5"),
    ("n smallint CHECK (n BETWEEN 1 AND 20 AND n % 3 = 0)", "3"),
    ("n numeric CHECK (scale(n) = 2)", "round(i, 2)"),
    ("n numeric CHECK (scale(n) BETWEEN 1 AND 3 AND n < 900)", "round(i / 4.0, 3)"),
    ("u uuid CHECK (substr(u::text, 15, 1) = '7')", "lpad(i::text, 32, '7')::uuid"),
    (
        "u uuid CHECK (u::text ~ '^0{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$')",
        "lpad(i::text, 32, '0')::uuid",
    ),
    ("x float8 CHECK (x > 0 AND x < 0.001)", "i / 3e6"),
    ("m money CHECK (m >= 1500::numeric::money)", "1500 + i"),
    ("d date CHECK (d >= '1901-01-01' AND d < '1910-01-01')", "date '1901-01-01' + i"),
    ("t timestamptz CHECK (t < '1999-01-01 00:00+05')", "to_timestamp(i * 9999)"),
    ("t time CHECK (t BETWEEN '09:00' AND '09:45')", "time '09:00' + i * interval '1 s'"),
    ("v interval CHECK (v > '1 year 2 days')", "interval '13 mons' + i * interval '1 day'"),
    ("s varchar(9) CHECK (s IN ('it''s', 'a,b', E'\\\\'))", "'a,b'"),
    ("s char(3) CHECK (s = 'x' OR s = 'yy' OR s IS NULL)", "'x'"),
    ("s text CHECK (s = ANY ('{one,\"t w o\"}'))", "'one'"),
    ("s text CHECK (s ~ '^(AB|CD)-\\d{3,5}(/[[:upper:]])?$')", "'AB-' || 1000 + i"),
    ("s text CHECK (s ~* '^[^@\\s]+@[^@\\s]+\\.[a-z]{2,}$')", "i || '@b.cc'"),
    ("s varchar(8) CHECK (s LIKE 'A\\_%Z_')", "'A_' || i || 'Z1'"),
    ("s text CHECK (s LIKE 'x%' AND s LIKE '%.pdf')", "'x' || i || '.pdf'"),
    ("s text CHECK (s SIMILAR TO '[0-9]{2}(a|b)%')", "'00a' || i"),
    ("s text CHECK (length(btrim(s)) BETWEEN 40 AND 45)", "lpad(i::text, 41, 'x')"),
    ("s text CHECK (char_length(s) = 4 AND s = lower(s))", "lpad(i::text, 4, 'x')"),
    ("email text CHECK (email = upper(email))", "i || '@X.COM'"),
    ("j jsonb CHECK (jsonb_typeof(j) = 'array')", "jsonb_build_array(i)"),
    ("b bytea CHECK (octet_length(b) = 32)", "sha256(int4send(i))"),
    ("b varbit CHECK (length(b) BETWEEN 3 AND 12)", "i::bit(12)"),
    (
        "j jsonb CHECK (j ?& ARRAY['a#', 'b'] AND jsonb_typeof(j -> 'b') = 'array' AND NOT j ? 'z'"
        " AND (j -> 'c' ->> 'n')::integer > 0 AND j ->> 'k' IN ('u', 'v') AND j @> '{\"v\": 2}')",
        "jsonb_build_object('a#', i, 'b', '[]'::jsonb, 'v', 2)",
    ),
    ("s varchar(12) CHECK (position('@' IN s) > 1)", "i || '@x'"),
    ("s text CHECK (left(s, 3) = 'SKU')", "'SKU' || i"),
    ("s text CHECK (s::uuid IS NOT NULL)", "gen_random_uuid()"),
    ("h inet CHECK (h << '172.16.0.0/12')", "inet '172.16.0.1' + i"),
    ("h cidr CHECK (masklen(h) = 24)", "set_masklen(inet '9.0.0.0' + 256 * i, 24)"),
    ("a integer[] CHECK (array_ndims(a) = 2)", "ARRAY[[i]]"),
    ("a integer[] CHECK (cardinality(a) = 4)", "ARRAY[i, i, i, i]"),
    (
        "c timestamp, b date, a date NOT NULL, CHECK (a < b), CHECK (c IS NULL OR c >= b)",
        "CASE WHEN i % 3 > 0 THEN date '2001-01-09' + i END, date '2001-01-03' + i,"
        " date '2001-01-01' + i",
    ),
    ("a integer, b numeric(9, 2), c float8, CHECK (a <= c AND c >= b)", "i, 2000 - i, 2500"),
    ("a time, b time, CHECK (b > a)", "time '01:00' + i * interval '9 s', time '09:00'"),
    (
        "a text, b integer, c daterange, CHECK (num_nonnulls(a, b, c) = 1)",
        "CASE i % 3 WHEN 0 THEN 'a' END, CASE i % 3 WHEN 1 THEN i END,"
        " CASE i % 3 WHEN 2 THEN daterange '[2020-01-01,2020-02-01)' END",
    ),
    (
        "s text NOT NULL CHECK (s IN ('open', 'shut')), d date,"
        " CHECK (CASE s WHEN 'open' THEN d IS NULL ELSE d IS NOT NULL END)",
        "CASE i % 2 WHEN 0 THEN 'open' ELSE 'shut' END,"
        " CASE i % 2 WHEN 1 THEN date '2020-01-01' + i END",
    ),
    ("a smallint CHECK (a IN (1, 2, 3)), b smallint CHECK (b IN (1, 2, 3)), CHECK (a < b)", "1, 2"),
]
REDRAWN = [
    "n integer NOT NULL CHECK (n % 7 = 3)",
    "n integer NOT NULL CHECK (abs(n) > 250000)",
    "a integer NOT NULL, b integer NOT NULL, CHECK (a * b < 0)",
    "d date NOT NULL CHECK (extract(year FROM d) < 1990)",
    "d date NOT NULL CHECK (extract(dow FROM d) = 1)",
    "a date NOT NULL, b date NOT NULL, CHECK (b - a > 400)",
    "a text, b text, CHECK ((a IS NULL) <> (b IS NULL))",
    "s text NOT NULL, n integer NOT NULL, CHECK (s = 'free' AND n = 0 OR s = 'paid' AND n > 0)",
    "s text NOT NULL CHECK (position('needle' IN s) > 0)",
    "n numeric NOT NULL CHECK (min_scale(n) = 2)",
    "r int4range NOT NULL CHECK (upper(r) - lower(r) = 1)",
]


def broken_rows(connection, trip, values):
    store(connection, trip.table, values)
    failed = " OR ".join(f"({check.expression}) IS FALSE" for check in trip.table.checks)
    found = value(connection, f"SELECT array_agg(row_no ORDER BY 1) FROM drawn WHERE {failed}")
    return np.sort(np.array(found or [], np.int64))


def scrambled(trip, rows):
    """The trip with codes at random, as the worst of learners would give them."""
    rng = np.random.default_rng(0)
    codes = {
        name: rng.integers(feature.variable.size, size=rows).astype(np.uint8)
        for name, feature in trip.features.items()
    }
    return replace(trip, coded=replace(trip.coded, codes=codes, parent=np.full(rows, -1)))


@pytest.mark.parametrize(("columns", "row"), MODELLED)
def test_a_common_check_holds_in_the_first_draw_whatever_the_codes(shared, columns, row):
    name = next(NAMES)
    shared.execute(f"CREATE TABLE {name} ({columns})")
    shared.execute(f"INSERT INTO {name} SELECT {row} FROM generate_series(1, 2000) i")
    for sigma in (4, 4000):
        trip = scrambled(measure(shared, name, sigma), 500)
        values = trip.drawer().draw(np.arange(500))
        assert len(broken_rows(shared, trip, values)) == 0, sigma
        assert not any(own.null.all() for own in values.values())


@pytest.mark.parametrize("columns", REDRAWN)
def test_redraws_find_valid_rows_even_when_nothing_was_learnt(shared, columns):
    name = next(NAMES)
    shared.execute(f"CREATE TABLE {name} ({columns})")
    trip = scrambled(measure(shared, name), 100)
    drawer = trip.drawer()
    values = drawer.draw(np.arange(100))
    for attempt in range(1, 60):
        rows = broken_rows(shared, trip, values)
        if len(rows) < 30:
            break
        for column, new in drawer.redraw(rows, drawer.columns, attempt).items():
            data, null = values[column].data.copy(), values[column].null.copy()
            data[rows], null[rows] = new.data, new.null
            values[column] = Values(data, null)
    assert len(rows) < 30


def test_a_column_equal_to_an_expression_is_computed_and_redrawn_through_its_inputs(shared):
    shared.execute(
        """CREATE TABLE invoice (net numeric, tax numeric, gross numeric, note text,
            CHECK (net + tax = gross AND gross < 150))"""
    )
    trip = scrambled(measure(shared, "invoice"), 10)
    drawer = trip.drawer()
    drawer.draw(np.arange(10))
    assert trip.model.computed == {"gross": "net + tax"}
    assert set(drawer.redraw(np.arange(10), ["gross"], 1)) == {"net", "tax"}
    assert describe_column(trip.table, "gross") == "computed from other columns"


def test_redrawing_a_column_moves_those_that_follow_it(shared):
    shared.execute("CREATE TABLE chain (a date, b date, c date, CHECK (a < b AND b < c))")
    trip = scrambled(measure(shared, "chain"), 200)
    drawer = trip.drawer()
    drawer.draw(np.arange(200))
    assert len(broken_rows(shared, trip, drawer.redraw(np.arange(200), ["a"], 4))) == 0
    assert describe_column(trip.table, "c") == "gap from b, in noisy bins"


def test_values_stay_out_of_the_gaps_between_partitions(shared):
    shared.execute(
        """CREATE TABLE log (day date NOT NULL) PARTITION BY RANGE (day);
        CREATE TABLE log_a PARTITION OF log FOR VALUES FROM ('1980-01-01') TO ('1980-03-01');
        CREATE TABLE log_b PARTITION OF log FOR VALUES FROM ('1980-04-01') TO ('1980-06-01');
        INSERT INTO log SELECT date '1980-01-01' + i % 60 + 91 * (i % 2)
        FROM generate_series(1, 2000) i"""
    )
    for sigma in (5, 5000):
        trip = scrambled(measure(shared, "log", sigma), 500)
        assert len(broken_rows(shared, trip, trip.drawer().draw(np.arange(500)))) == 0
        assert value(shared, "SELECT count(DISTINCT day > '1980-03-15') FROM drawn") == 2
