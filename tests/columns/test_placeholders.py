"""Fakes, placeholders, declared domains, and columns whose values must all differ."""

import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from privlava_pg.columns import fakes, patterns, spans
from tests.columns.roundtrip import round_trip
from tests.support.runs import value


@pytest.fixture(scope="module")
def people(shared):
    shared.execute(
        """CREATE TABLE customer (name text, "FirstName" varchar(6), email varchar(30) UNIQUE,
            phone text, billing_address text, website text, bio text, pin char(4), nick text,
            score integer, tier text, secret date, alias text);
        INSERT INTO customer SELECT i, i, i, i, i, i, i, i, 'same', i, 'gold', '1999-01-01', 'same'
        FROM generate_series(1, 3000) i;
        SELECT privlava.set_column('customer', 'nick', placeholder => 'last_name'),
            privlava.set_column('customer', 'alias', placeholder => 'null'),
            privlava.set_column('customer', 'secret', placeholder => 'text'),
            privlava.set_column('customer', 'score', lower => '500', upper => '1000'),
            privlava.set_column('customer', 'tier', categories => ARRAY['tin', 'gold'])"""
    )
    return round_trip(shared, "customer", sigma=5)


@pytest.mark.parametrize(
    "condition",
    [
        "name ~ '^[A-Z][a-z]+ [A-Z][A-Za-z]+$'",
        "\"FirstName\" ~ '^[A-Z][a-z]+$'",
        r"email ~ '^[a-z.]+\d+@example\.(com|net|org)$'",
        r"phone ~ '^\d{3}-555-01\d\d$'",
        r"billing_address ~ '^\d+ [A-Z]'",
        "website LIKE 'https://%.example.com'",
        "bio LIKE 'placeholder %'",
        "pin LIKE 'XX%'",
        "nick ~ '^[A-Z]' AND alias IS NULL AND secret <> '1999-01-01'",
        "score BETWEEN 500 AND 1000 AND tier = 'gold'",
    ],
)
def test_a_column_gets_the_values_that_its_name_or_its_setting_asks_for(shared, people, condition):
    assert value(shared, f"SELECT bool_and(({condition}) IS TRUE) FROM drawn")


def test_declared_categories_and_placeholders_cost_nothing(people):
    bought = {release.label.columns[0] for release in people.accountant.releases}
    assert bought.isdisjoint({"nick", "alias", "secret", "tier", "email"})


@pytest.mark.parametrize(
    ("table", "column", "kind"),
    [
        ("Employees", "Name", "name"),
        ("product", "name", None),
        ("t", "ContactEmail", "email"),
        ("t", "email_status", None),
        ("t", "home_phone2", "phone"),
        ("t", "hotel", None),
        ("t", "ip_address", None),
        ("t", "address_line_1", "street"),
        ("t", "capacity", None),
    ],
)
def test_a_fake_is_chosen_by_whole_words(table, column, kind):
    assert fakes.kind_for(table, column) == kind


@pytest.mark.parametrize(
    ("column", "row"),
    [
        ("smallint NOT NULL", "i"),
        ("integer NOT NULL CHECK (v BETWEEN 1 AND 3100)", "i"),
        ("numeric(6, 2)", "i"),
        ("real", "i / 8.0"),
        ("date", "date '2000-01-01' + i"),
        ("char(3)", "to_hex(i)"),
        (
            "text CHECK (v ~ '^[a-cA-C]{2}[0-9]{3}$')",
            "chr(97 + i / 1000 % 3) || 'a' || to_char(i % 1000, 'fm000')",
        ),
        ("uuid", "gen_random_uuid()"),
        ("inet", "inet '10.0.0.0' + i"),
    ],
)
@pytest.mark.parametrize("sigma", [5, 5000])
def test_a_unique_column_is_distinct_in_the_first_draw(shared, column, row, sigma):
    shared.execute(
        f"""DROP TABLE IF EXISTS one; CREATE TABLE one (v {column} UNIQUE);
        INSERT INTO one SELECT {row} FROM generate_series(1, 3000) i"""
    )
    round_trip(shared, "one", sigma)
    assert value(shared, "SELECT count(DISTINCT lower(v::text)) FROM drawn") == 3000
    shared.execute("TRUNCATE one; INSERT INTO one SELECT v FROM drawn")


@given(
    st.lists(st.tuples(st.integers(-(2**63) + 1, 2**63 - 99), st.integers(0, 30)), min_size=1),
    st.lists(st.integers(-(2**63), 2**63 - 1), max_size=40),
)
def test_spread_ticks_are_allowed_and_as_distinct_as_there_is_room_for(pieces, ticks):
    allowed = spans.union((first, first + width) for first, width in pieces)
    apart = spans.spread(allowed, np.array(ticks, np.int64)).tolist()
    assert all(spans.holds(allowed, tick) for tick in apart)
    assert len(set(apart)) == min(len(ticks), spans.size(allowed))


@pytest.mark.parametrize(
    "regex",
    [
        r"^\+?[1-9]\d{1,14}$",
        r"^#([0-9a-f]{3}){1,2}$",
        r"^[a-z0-9]+(?:-[a-z0-9]+)*$",
        r"^(?!x)[^a-z0-9]{2}\.[]_-]\w*$",
        r"(?i)^v\d+(\.\d+){2}",
        r"^$|^[ä-ü]{2}$",
    ],
)
def test_generated_strings_match_their_pattern(regex):
    rng = np.random.default_rng(0)
    strings = patterns.draw(patterns.unroll(regex, (0, 30), rng), 300, rng)
    assert all(re.search(regex, text) and len(text) <= 30 for text in strings)
    assert len(set(strings)) > 20
