"""`plan`, on the shop of the documentation and on schemas that lack their keys."""

from pathlib import Path

import pytest

from privlava_pg import Client, PlanItem
from tests.support.runs import value

SHOP = (Path(__file__).parents[2] / "docs/shop.sql").read_bytes()


def plan(connection, eps=1.6):
    return Client(connection).plan("public", eps)


def statements(items):
    return [item.statement for item in items if item.statement]


@pytest.fixture(scope="module")
def loaded(cluster):
    with cluster.database("extension") as connection:
        connection.execute(SHOP)
        yield connection


@pytest.fixture
def shop(loaded):
    with loaded.transaction(force_rollback=True):
        yield loaded


def test_the_extension_describes_every_table_and_private_column_and_spends_nothing(shop):
    shop.execute("SELECT privlava.mark_public('country'), privlava.mark_skipped('review')")
    shop.execute("SET TRANSACTION READ ONLY")
    items = [PlanItem(*row) for row in shop.execute("SELECT * FROM privlava.plan('public', 1)")]
    tables = {item.table_name: item.description for item in items if item.kind == "table"}
    assert tables["country"].startswith("public")
    assert tables["review"].startswith("skipped")
    assert "unit is a row of customer" in tables["order_line"]
    columns = shop.execute("""
        SELECT table_name, column_name FROM information_schema.columns
        WHERE table_schema = 'public' AND table_name NOT IN ('country', 'review')""").fetchall()
    assert {(i.table_name, i.subject) for i in items if i.kind == "column"} == set(columns)
    assert value(shop, "SELECT count(*) FROM privlava.runs") == 0


def test_the_shares_of_the_budget_add_up(shop):
    items = plan(shop)
    shares = [float(i.description.partition("%")[0]) for i in items if i.kind == "budget"]
    assert sum(shares) == pytest.approx(100, abs=0.05 * len(shares))


def test_pasting_the_advice_settles_it(shop):
    advice = statements(plan(shop))
    assert sorted(advice) == [
        "SELECT privlava.declare_foreign_key('public.review', ARRAY['customer_id'], "
        "'public.customer', ARRAY['id']);",
        "SELECT privlava.mark_public('public.country');",
        "SELECT privlava.mark_public('public.product');",
    ]
    for statement in advice:
        shop.execute(statement)
    assert statements(plan(shop)) == []


def test_only_rows_that_are_marked_exact_change_with_the_private_rows(connection):
    connection.execute("""
        CREATE TABLE a (id integer PRIMARY KEY); CREATE TABLE b (id integer PRIMARY KEY);
        CREATE TABLE link (a integer NOT NULL REFERENCES a, b integer NOT NULL REFERENCES b);
        INSERT INTO a SELECT generate_series(1, 9000); INSERT INTO b VALUES (1)""")
    before = plan(connection)
    connection.execute("DELETE FROM a WHERE id > 1; INSERT INTO b SELECT generate_series(2, 9000)")
    after = plan(connection)
    owners = [
        next(i.description for i in items if (i.kind, i.table_name) == ("table", "link"))
        for items in (before, after)
    ]
    assert "row of a" in owners[0]
    assert "row of b" in owners[1]
    assert [item for item in before if not item.exact] == [item for item in after if not item.exact]


def test_too_few_units_depends_on_eps(shop):
    def complaints(eps):
        found = plan(shop, eps)
        return [i for i in found if i.table_name == "customer" and "too few" in i.description]

    shop.execute("SELECT privlava.mark_public('country')")
    assert complaints(1.6) == []
    [complaint] = complaints(0.01)
    assert complaint.exact
    assert complaints(float(complaint.statement.partition("eps => ")[2].partition(",")[0])) == []


def test_a_short_list_of_people_is_never_called_reference_data(connection):
    connection.execute("""
        CREATE TABLE "Employees" (id integer PRIMARY KEY, name text);
        CREATE TABLE driver (id integer PRIMARY KEY, "LastName" text, title text);
        CREATE TABLE ride (employee integer REFERENCES "Employees",
                           driver integer REFERENCES driver, fare money);
        INSERT INTO "Employees" VALUES (1); INSERT INTO driver VALUES (1);
        INSERT INTO ride SELECT 1, 1 FROM generate_series(1, 500)""")
    advice = [item for item in plan(connection) if item.kind == "advice"]
    assert ["too few" in item.description for item in advice] == [True, True]
    assert statements(advice) == []


def test_undeclared_keys_are_found_by_name_and_confirmed_by_value(connection):
    connection.execute("""
        CREATE TABLE "Com'panies" (id integer PRIMARY KEY);
        CREATE TABLE customer (c_custkey bigint PRIMARY KEY);
        CREATE TABLE passport (customer_id integer PRIMARY KEY);
        CREATE TABLE visit (site integer, day date, PRIMARY KEY (site, day));
        CREATE TABLE sale ("BillingComPanyID" integer, s_custkey integer, site integer, day date,
                           customer_id integer, amount integer);
        INSERT INTO "Com'panies" VALUES (1); INSERT INTO customer VALUES (1);
        INSERT INTO passport VALUES (1); INSERT INTO visit VALUES (1, '2020-01-01');
        INSERT INTO sale VALUES (1, 1, 1, '2020-01-01', 77, 1)""")
    for statement in statements(plan(connection)):
        if "declare_foreign_key" in statement:
            connection.execute(statement)
    keys = "SELECT relation::text, columns::text[], parent::text FROM privlava.key_settings"
    assert sorted(connection.execute(keys)) == [
        ("passport", ["customer_id"], "customer"),
        ("sale", ["BillingComPanyID"], '"Com\'panies"'),
        ("sale", ["s_custkey"], "customer"),
        ("sale", ["site", "day"], "visit"),
    ]


def test_a_run_that_the_cap_would_refuse_is_pointed_out(shop):
    shop.execute("SELECT privlava.set_budget('public', 1)")
    assert any("cap" in item.description for item in plan(shop, 2) if item.kind == "advice")
    assert not any("cap" in item.description for item in plan(shop, 1) if item.kind == "advice")


def test_rows_that_name_a_person_but_belong_to_a_thing_are_pointed_out(connection):
    connection.execute("""
        CREATE TABLE film (id integer PRIMARY KEY); CREATE TABLE members (id integer PRIMARY KEY);
        CREATE TABLE viewing (film integer NOT NULL REFERENCES film ON DELETE CASCADE,
                              who integer REFERENCES members);
        INSERT INTO film SELECT generate_series(1, 20000); INSERT INTO members TABLE film""")
    [statement] = statements(plan(connection))
    connection.execute(statement)
    items = plan(connection)
    assert statements(items) == []
    assert ("table", "viewing", "viewing_who_fkey") in [item[:3] for item in items]


def test_many_people_under_a_few_owners_can_become_units(connection):
    connection.execute("""
        CREATE TABLE staff (id integer PRIMARY KEY);
        CREATE TABLE patient (doctor integer NOT NULL REFERENCES staff);
        INSERT INTO staff VALUES (1); INSERT INTO patient SELECT 1 FROM generate_series(1, 9000)""")
    [statement] = statements(plan(connection))
    connection.execute(statement)
    assert ("estimate", "patient", "units", "9,000") in [item[:4] for item in plan(connection)]
