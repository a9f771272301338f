import pytest

from privlava_pg.catalog.read import read_schema
from privlava_pg.errors import PrivlavaError
from privlava_pg.plan.multipliers import cascade_multiplier
from privlava_pg.plan.ownership import make_plan, roots
from privlava_pg.plan.warnings import warn_about

PARENTS = "CREATE TABLE a (id int PRIMARY KEY); CREATE TABLE b (id int PRIMARY KEY);"


@pytest.fixture
def schema_of(db, connection):
    def read(*statements):
        for statement in statements:
            connection.execute("SET LOCAL search_path = public")
            connection.execute(statement)
            connection.execute("SET LOCAL search_path = pg_catalog, pg_temp")
        return read_schema(db, "public")

    return read


def owners(plan):
    return {table: entry.owner and entry.owner.columns for table, entry in plan.tables.items()}


def promise(table, column, most):
    name = f"{table}_{column}_fkey"
    return f"SELECT privlava.set_foreign_key('{table}', '{name}', max_children => {most})"


def test_the_ddl_ranks_owner_keys(schema_of):
    schema = schema_of(
        PARENTS,
        """CREATE TABLE deep (id int PRIMARY KEY, b int NOT NULL REFERENCES b);
        CREATE TABLE by_order (x int REFERENCES b, y int REFERENCES a);
        CREATE TABLE by_depth (x int REFERENCES a, y int REFERENCES deep);
        CREATE TABLE by_cascade (x int REFERENCES deep, y int REFERENCES a ON DELETE CASCADE);
        CREATE TABLE by_not_null (x int REFERENCES a ON DELETE CASCADE,
                                  y int NOT NULL REFERENCES b);
        CREATE TABLE by_key (x int NOT NULL REFERENCES a, y int REFERENCES b, n int,
                             PRIMARY KEY (y, n));
        CREATE TABLE by_choice (x int PRIMARY KEY REFERENCES a, y int REFERENCES b);
        SELECT privlava.set_foreign_key('by_choice', 'by_choice_y_fkey', owner => true)""",
    )
    chosen = owners(make_plan(schema, {}, 0))
    assert chosen.pop("by_order") == ("x",)
    assert {key for table, key in chosen.items() if table.startswith("by_")} == {("y",)}


def test_a_key_that_holds_the_tenant_column_beats_the_tenants_own(schema_of):
    schema = schema_of(
        """CREATE TABLE tenant (id int PRIMARY KEY);
        CREATE TABLE client (t int REFERENCES tenant, id int, PRIMARY KEY (t, id));
        CREATE TABLE bill (t int REFERENCES tenant, id int, client int NOT NULL,
                           PRIMARY KEY (t, id), FOREIGN KEY (t, client) REFERENCES client)"""
    )
    assert owners(make_plan(schema, {}, 0))["bill"] == ("t", "client")


def test_a_cycle_is_cut_at_the_key_that_names_a_role(schema_of):
    schema = schema_of(
        """CREATE TABLE branch (id int PRIMARY KEY, manager_id int NOT NULL);
        CREATE TABLE staff (id int PRIMARY KEY, branch_id int NOT NULL REFERENCES branch,
                            boss int NOT NULL REFERENCES staff);
        ALTER TABLE branch ADD FOREIGN KEY (manager_id) REFERENCES staff"""
    )
    plan = make_plan(schema, {}, 0)
    assert owners(plan) == {"branch": None, "staff": ("branch_id",)}
    assert [entry.late for entry in plan.tables.values()] == [
        ("branch_manager_id_fkey",),
        ("staff_boss_fkey",),
    ]


@pytest.mark.parametrize(
    ("a", "b", "owner"), [(40, 30_000, "y"), (5000, 900_000, "x"), (40, 90, "x"), (-20, 30, "x")]
)
def test_only_a_small_root_yields_and_only_to_a_clearly_larger_one(schema_of, a, b, owner):
    schema = schema_of(PARENTS, "CREATE TABLE c (x int NOT NULL REFERENCES a, y int REFERENCES b)")
    assert roots(schema) == ["a", "b"]
    assert owners(make_plan(schema, {"a": a, "b": b}, 20))["c"] == (owner,)


def test_closed_domains_bound_a_group(schema_of):
    schema = schema_of(
        PARENTS,
        """CREATE TABLE one (a int UNIQUE REFERENCES a);
        CREATE TABLE two (a int REFERENCES a, main boolean, PRIMARY KEY (a, main));
        CREATE TABLE week (a int REFERENCES a, day int CHECK (day BETWEEN 1 AND 7),
                           PRIMARY KEY (a, day));
        CREATE TABLE open (a int REFERENCES a, main boolean, UNIQUE (a, main))""",
    )
    tables = make_plan(schema, {}, 0).tables
    assert [tables[t].max_children for t in ("one", "two", "week", "open")] == [1, 2, 7, None]


@pytest.mark.parametrize(
    ("marks", "message"),
    [
        ("SELECT privlava.mark_public('c')", "public but refers to private table a"),
        ("SELECT privlava.mark_public('c'), privlava.mark_skipped('a')", "refers to skipped"),
        ("SELECT privlava.mark_skipped('a')", "needs rows of skipped table a"),
    ],
)
def test_roles_that_break_a_key_are_refused_with_a_remedy_that_works(schema_of, marks, message):
    schema = schema_of(PARENTS, "CREATE TABLE c (a int NOT NULL REFERENCES a)", marks)
    with pytest.raises(PrivlavaError, match=message) as refusal:
        make_plan(schema, {}, 0)
    remedy = refusal.value.hint.removeprefix("Run ").split(" or ")[-1]
    assert make_plan(schema_of(remedy), {}, 0).tables


def test_owner_keys_may_not_form_a_cycle(schema_of):
    schema = schema_of(
        """CREATE TABLE b (id int PRIMARY KEY, c int);
        CREATE TABLE c (id int PRIMARY KEY, b int REFERENCES b);
        ALTER TABLE b ADD FOREIGN KEY (c) REFERENCES c;
        SELECT privlava.set_foreign_key('b', 'b_c_fkey', owner => true);
        SELECT privlava.set_foreign_key('c', 'c_b_fkey', owner => true)"""
    )
    with pytest.raises(PrivlavaError, match="cannot be the owner key"):
        make_plan(schema, {}, 0)


BANK = """
CREATE TABLE client (id int PRIMARY KEY, referrer int REFERENCES client);
CREATE TABLE account (id int PRIMARY KEY, client int NOT NULL REFERENCES client);
CREATE TABLE transfer (id int PRIMARY KEY, payer int NOT NULL REFERENCES account,
                       payee int NOT NULL REFERENCES account);
CREATE TABLE claim (account int NOT NULL REFERENCES account ON DELETE CASCADE,
                    transfer int REFERENCES transfer);
CREATE TABLE card (client int REFERENCES client, no int, PRIMARY KEY (client, no));
CREATE TABLE charge (client int, card int, spare int, no int, PRIMARY KEY (client, card, no),
                     FOREIGN KEY (client, card) REFERENCES card,
                     CONSTRAINT charge_spare_fkey FOREIGN KEY (client, spare) REFERENCES card)
"""
ACCOUNTS, PAYEES = promise("account", "client", 2), promise("transfer", "payee", 5)


@pytest.mark.parametrize(
    ("promises", "changed"),
    [
        ([], 0),
        ([ACCOUNTS, promise("transfer", "payer", 9)], 0),
        ([promise("charge", "spare", 4)], 0),
        ([ACCOUNTS, PAYEES], 2 * 5),
        (
            [ACCOUNTS, PAYEES, promise("transfer", "payer", 3), promise("claim", "transfer", 1)],
            2 * 5 + 2 * (3 + 5),
        ),
    ],
)
def test_the_multiplier_counts_the_other_units_that_a_cascade_changes(schema_of, promises, changed):
    assert cascade_multiplier(schema_of(BANK, *promises)) == 1 + 2 * changed


@pytest.mark.parametrize("promised", [PAYEES, promise("client", "referrer", 1)])
def test_an_unbounded_cascade_is_refused(schema_of, promised):
    with pytest.raises(PrivlavaError, match="does not bound the cascade"):
        cascade_multiplier(schema_of(BANK, promised))


def test_the_notice_names_only_keys_that_can_leave_the_unit(schema_of, db, heard):
    schema = schema_of(BANK, ACCOUNTS, PAYEES)
    warn_about(db, schema, make_plan(schema, {}, 0), {"client": 50_000}, 10)
    [notice] = heard.notices
    assert "client (referrer)" in notice and "claim (transfer)" in notice
    assert "payee" not in notice and "spare" not in notice and not heard.warnings


def test_a_few_warnings_hold_the_statements_that_mark_all_small_roots(schema_of, db, heard):
    names = [f'"It\'s {n}"' for n in range(30)]
    schema = schema_of(*(f"CREATE TABLE {name} (id int)" for name in [*names, "large"]))
    units = {**dict.fromkeys(names, 40), "large": 50_000}
    warn_about(db, schema, make_plan(schema, {}, 0), units, 10)
    assert len(heard.warnings) == 5
    marked = schema_of(*(warning[warning.index("SELECT") :] for warning in heard.warnings))
    assert roots(marked) == ["large"]
