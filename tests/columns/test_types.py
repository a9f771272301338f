"""What survives the trip from values to codes and back, type by type."""

import numpy as np
import pytest

from tests.columns.roundtrip import round_trip
from tests.support.runs import value

ORDERED = {
    "age": ("smallint", "18 + 60 * random() ^ 2"),
    "balance": ("integer", "5000 * (random() + random() - 1)"),
    "serial_no": ("bigint", "9200000000000000000 + (random() * 3000)::bigint"),
    "income": ("numeric(12, 2)", "exp(6 + 3 * (random() + random() + random()))"),
    "price": ("numeric(8, 2)", "floor(5 + random() * 400)"),
    "hundreds": ("numeric(6, -2)", "random() * 1e6"),
    "huge": ("numeric", "round((random() * 1e6)::numeric) * 1e24"),
    "dose": ("real", "random() * 1e-9"),
    "reading": (
        "double precision",
        "CASE i % 10 WHEN 0 THEN 'NaN' WHEN 1 THEN '-Infinity' ELSE round(random() * 900) / 10 END",
    ),
    "fee": ("money", "(random() * 80)::numeric"),
    "refund": ("integer", "CASE WHEN i % 10 < 7 THEN 0 WHEN i % 10 < 8 THEN 7777 ELSE i END"),
    "founded": ("date", "date '0044-03-15 BC' + (random() * 30000)::integer"),
    "expires": ("date", "CASE WHEN i % 4 = 0 THEN 'infinity' ELSE date '1970-01-01' + i END"),
    "billed": ("date", "date '1900-01-01' + (random() * 1400)::integer * interval '1 month'"),
    "burst": ("timestamptz", "timestamptz '2011-11-11 11:00Z' + random() * interval '90 s'"),
    "midnight": ("timestamp(0)", "date '2015-01-01' + (random() * 3000)::integer"),
    "office": (
        "timestamp",
        "date '2018-01-01' + 7 * (random() * 99)::integer + i % 5 + time '09:00'"
        " + random() * interval '8 hours'",
    ),
    "slot": ("time", "time '06:00' + floor(random() * 30) * interval '30 min'"),
    "call": ("timetz", "timetz '10:00+02' + random() * interval '3 hours'"),
    "delay": ("interval", "(random() - 0.3) * interval '50 hours'"),
    "term": ("interval", "(ARRAY[1, 3, 12, 24])[1 + i % 4] * interval '1 month'"),
}
OTHERS = {
    "flag": ("boolean", "nullif(i % 4 = 0, i % 8 = 0)"),
    "mood": ("mood", "(enum_range(NULL::mood))[1 + i % 5 % 3]"),
    "grade": ("char(4)", "(ARRAY['a', 'b c', ''])[1 + i % 3]"),
    "word": ("citext", "(ARRAY['Straße', 'NULL', '{\"x\\\\'])[1 + i % 3]"),
    "tags": ("integer[]", "CASE WHEN i % 2 = 0 THEN '{1,2}'::integer[] END"),
    "config": ("json", "CASE WHEN i % 4 = 0 THEN '{\"a\":  1}'::json ELSE 'null' END"),
    "pair": ("pair", "CASE WHEN i % 2 = 0 THEN (NULL, NULL)::pair END"),
    "shop": ("text", "'shop ' || i % 30"),
}
RARE = {
    "uuid": "gen_random_uuid()",
    "jsonb": "to_jsonb('secret' || i)",
    "bytea": "int4send(i)",
    "inet": "inet '10.0.0.0' + i",
    "cidr": "inet '10.0.0.0' + i",
    "macaddr": "lpad(to_hex(i), 12, 'a')::macaddr",
    "varbit": "i::bit(30)",
    "polygon": "polygon(box(point(i, 7), point(-1, -1)))",
    "circle": "circle(point(i, 7), 3)",
    "tsquery": "('secret' || i)::tsquery",
    "date[]": "ARRAY[date '2001-01-01' + i]",
    "varchar(3)[]": "ARRAY[(i / 100)::text, (i % 100)::text]",
    "pair[]": "ARRAY[(i, 'secret')::pair]",
    "ltree": "('secret.n' || i)::ltree",
    "cube": "cube(i, i + 7)",
    "hstore": "hstore('secret', i::text)",
}
RANGES = {
    "stay": (
        "daterange",
        "daterange(date '2024-01-01' + i % 700, date '2024-01-03' + i % 700 + i % 3)",
    ),
    "band": ("numrange", "numrange(i / 100.0, i / 100.0 + 2.5, '[]')"),
    "held": (
        "tstzrange",
        "CASE i % 4 WHEN 0 THEN 'empty' WHEN 1 THEN NULL WHEN 2 THEN tstzrange('2020-01-01Z', NULL)"
        " ELSE tstzrange(NULL, '2021-01-01Z') END",
    ),
    "seats": ("int4multirange", "int4multirange(int4range(i, i + 4))"),
}


def build(connection, name, columns, rows=12_000):
    casts = ", ".join(f'({sql})::{type_} AS "{column}"' for column, (type_, sql) in columns.items())
    connection.execute(f"CREATE TABLE {name} AS SELECT {casts} FROM generate_series(1, {rows}) i")
    trip = round_trip(connection, name, sigma=6)
    connection.execute(f"ALTER TABLE drawn RENAME TO {name}_drawn")
    return trip


@pytest.fixture(scope="module")
def trips(shared):
    shared.execute(
        """CREATE EXTENSION citext; CREATE EXTENSION ltree; CREATE EXTENSION cube;
        CREATE EXTENSION hstore;
        CREATE TYPE mood AS ENUM ('sad', 'fine', 'glad'); CREATE TYPE pair AS (n integer, t text)"""
    )
    rare = {type_: (type_, f"CASE WHEN i % 4 > 0 THEN {sql} END") for type_, sql in RARE.items()}
    return {
        "ordered": build(shared, "ordered", ORDERED),
        "others": build(shared, "others", OTHERS),
        "rare": build(shared, "rare", rare, rows=3000),
        "ranges": build(shared, "ranges", RANGES),
    }


def share(connection, table, condition):
    return float(value(connection, f"SELECT avg((({condition}) IS TRUE)::integer) FROM {table}"))


@pytest.mark.parametrize("column", ORDERED)
def test_an_ordered_column_keeps_its_distribution(shared, trips, column):
    distance = value(
        shared,
        f"""SELECT max(abs(lead)) / 12000.0 FROM (
            SELECT sum(side) OVER (ORDER BY v) AS lead
            FROM (SELECT {column} v, 1 side FROM ordered
                  UNION ALL SELECT {column}, -1 FROM ordered_drawn) both_sides) t""",
    )
    assert distance < 0.03


def test_a_heavy_tail_keeps_its_mean(shared, trips):
    real, drawn = (
        value(shared, f"SELECT avg(income) FROM {t}") for t in ("ordered", "ordered_drawn")
    )
    assert float(drawn / real) == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize(
    "condition",
    [
        "price = round(price)",
        "serial_no % 2 = 1",
        "serial_no BETWEEN 9200000000000000000 AND 9200000000000003000",
        "reading = 'NaN'",
        "reading = '-Infinity'",
        "reading::numeric = round(reading::numeric, 1)",
        "refund = 0",
        "refund = 7777",
        "expires = 'infinity'",
        "midnight::time = '00:00'",
        "extract(minute FROM slot) IN (0, 30) AND extract(second FROM slot) = 0",
        "office::time BETWEEN '09:00' AND '17:00'",
        "extract(isodow FROM office) < 6",
        "term::text = '1 year'",
        "delay < interval '0'",
    ],
)
def test_point_masses_and_round_values_keep_their_share(shared, trips, condition):
    real = share(shared, "ordered", condition)
    assert real > 0.05
    assert share(shared, "ordered_drawn", condition) == pytest.approx(real, abs=0.03)


def test_firsts_of_the_month_stay_firsts(shared, trips):
    assert share(shared, "ordered_drawn", "extract(day FROM billed) = 1") > 0.85


@pytest.mark.parametrize("column", OTHERS)
def test_frequent_values_come_back_exactly(shared, trips, column):
    counts = f"SELECT {column}::text, count(*) FROM {{}} GROUP BY 1"
    real, drawn = (dict(shared.execute(counts.format(t))) for t in ("others", "others_drawn"))
    assert drawn == real


@pytest.mark.parametrize("column", RARE)
def test_rare_values_become_valid_placeholders_and_keep_their_null_share(shared, trips, column):
    text = f'"{column}"::text'
    assert share(shared, "rare_drawn", f"{text} IS NULL") == 0.25
    assert share(shared, "rare_drawn", f"{text} IN (SELECT {text} FROM rare)") == 0


@pytest.mark.parametrize(
    "condition",
    [
        "upper(stay) - lower(stay) = 3",
        "lower(stay) < '2025-01-01'",
        "upper(band) - lower(band) = 2.5 AND upper_inc(band)",
        "isempty(held)",
        "held IS NULL",
        "upper_inf(held) AND lower(held) = '2020-01-01Z'",
        "lower_inf(held) AND NOT upper_inf(held)",
        "upper(seats) - lower(seats) = 4 AND lower(seats) < 6000",
    ],
)
def test_ranges_keep_their_bounds_widths_and_open_ends(shared, trips, condition):
    real = share(shared, "ranges", condition)
    assert real > 0.2
    assert share(shared, "ranges_drawn", condition) == pytest.approx(real, abs=0.03)


def test_small_closed_domains_cost_nothing(trips):
    bought = {release.label.columns[0] for release in trips["others"].accountant.releases}
    assert bought == set(OTHERS) - {"flag", "mood"}


def test_a_few_integer_codes_come_out_as_exact_categories_with_their_counts(shared):
    codes = "(ARRAY[1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 2, 2, 2, 2, 2, 3, 97, -9])[1 + i % 20]"
    trip = build(shared, "survey", {"answer": ("smallint", codes)}, rows=2000)
    counts = trip.features["column:answer"].counts
    assert value(shared, "SELECT array_agg(DISTINCT answer) FROM survey_drawn") == [-9, 1, 2, 3, 97]
    assert np.abs(counts.values - [100, 1200, 500, 100, 100]).max() < 5 * counts.sigma


def test_many_frequent_values_keep_their_counts_whatever_their_characters(shared):
    label = r"""CASE WHEN i % 41 > 0 THEN (ARRAY['"', '\', 'NULL', 'é{', ''])[1 + i % 41 % 5]
        || repeat(' ', i % 41 / 5) END"""
    trip = build(shared, "labels", {"label": ("text", label)}, rows=41_000)
    counts = "SELECT label, count(*) FROM {} GROUP BY 1"
    real, drawn = (dict(shared.execute(counts.format(t))) for t in ("labels", "labels_drawn"))
    assert trip.size("label") == 41
    assert drawn == real
