import psycopg
import pytest

from privlava_pg.database.client import transaction
from privlava_pg.install.database import install_database
from tests.support.runs import refused, value
from tests.support.shop import POLL

LEDGER = ["run_log", "measurement_log", "cap_log", "mirror_log"]


def equip(admin, role):
    admin.execute(f"GRANT CREATE ON DATABASE {admin.info.dbname} TO {role}")
    admin.execute(f"GRANT USAGE ON SCHEMA poll TO {role}; GRANT SELECT ON poll.vote TO {role}")


@pytest.fixture(scope="module")
def roles(cluster):
    """A database in which a curator has done the whole job through SQL."""
    names = {name: cluster.role(name) for name in ["curator", "analyst", "outsider"]}
    with cluster.database("extension") as admin:
        admin.execute(f"{POLL} GRANT privlava_curator TO {names['curator']}")
        equip(admin, names["curator"])
        equip(admin, names["outsider"])
        with cluster.connect(admin.info.dbname, names["curator"]) as curator:
            curator.execute("SET privlava.python = '/bin/false'; SET search_path = ''")
            curator.execute("SELECT privlava.set_budget('poll', 10)")
            curator.execute(
                "SELECT privlava.synthesize('poll', 2, grant_to => %s)", [names["analyst"]]
            )
        yield admin, names


@pytest.fixture
def become(roles):
    admin, names = roles

    def switch(name, preparation="SELECT"):
        admin.execute(preparation.format(**names))
        admin.execute(f"SET LOCAL SESSION AUTHORIZATION {names[name]}")
        return admin

    with admin.transaction(force_rollback=True):
        yield switch


def is_denied(connection, statement):
    try:
        with connection.transaction():
            connection.execute(statement)
    except psycopg.errors.InsufficientPrivilege:
        return True
    return False


def test_a_curator_who_is_no_superuser_does_the_whole_job(become):
    curator = become("curator")
    assert value(curator, "SELECT curator = current_user FROM privlava.runs")
    assert value(curator, "SELECT count(*) FROM poll_synth.vote") > 400


def test_the_analysts_read_the_mirror_and_nothing_else(become):
    analyst = become("analyst")
    assert value(analyst, "SELECT count(*) FROM poll_synth.vote") > 400
    for statement in ["DELETE FROM poll_synth.vote", "TABLE poll.vote", "TABLE privlava.runs"]:
        assert is_denied(analyst, statement)


@pytest.mark.parametrize(
    "statement",
    [
        "SELECT privlava.synthesize('poll', 1, target => 'mine')",
        "SELECT privlava.resample('poll', target => 'mine')",
        "SELECT privlava.set_budget('poll', 1000)",
        "SELECT privlava.mark_skipped('poll.vote')",
        "SELECT privlava.plan('poll', 1)",
        "SELECT privlava.evaluate('poll')",
        "SELECT privlava.report('poll')",
        "DELETE FROM privlava.run_log",
        "TABLE privlava.models",
        "TABLE poll_synth.vote",
    ],
)
def test_other_roles_can_do_nothing_even_with_the_use_of_the_schema(become, statement):
    outsider = become("outsider", "GRANT USAGE ON SCHEMA privlava TO {outsider}")
    assert is_denied(outsider, statement)


@pytest.mark.parametrize("table", LEDGER)
def test_a_curator_cannot_erase_or_rewrite_the_ledger(become, table):
    curator = become("curator")
    column = curator.execute(f"TABLE privlava.{table}").description[2].name
    for statement in ["DELETE FROM {}", "TRUNCATE {} CASCADE", f"UPDATE {{}} SET {column} = NULL"]:
        assert is_denied(curator, statement.format(f"privlava.{table}"))
    assert is_denied(curator, "UPDATE privlava.runs SET rho = 0")


@pytest.mark.parametrize("cost", ["-1, 0", "'NaN', 0", "0, -1e-9"])
def test_a_curator_cannot_add_a_refund(become, cost):
    with pytest.raises(psycopg.errors.CheckViolation):
        become("curator").execute(
            "INSERT INTO privlava.run_log"
            " (source, source_tables, other_tables, target, preset,"
            " eps, delta, rho, threshold_delta)"
            f" VALUES ('poll', '{{}}', '{{}}', 't', 'default', 1, 1e-8, {cost})"
        )


@pytest.mark.parametrize(
    ("preparation", "match"),
    [
        ("REVOKE SELECT ON poll.vote FROM {curator}", "table vote"),
        ("REVOKE USAGE ON SCHEMA poll FROM {curator}", "GRANT USAGE"),
        (
            "ALTER TABLE poll.vote ENABLE ROW LEVEL SECURITY;"
            " CREATE POLICY some_rows ON poll.vote USING (yes)",
            "row-level security",
        ),
    ],
)
def test_a_curator_who_cannot_read_every_row_is_refused(become, preparation, match):
    with refused("42501", match):
        become("curator", preparation).execute(
            "SELECT privlava.synthesize('poll', 1, target => 't')"
        )


def test_a_curator_needs_the_right_to_create_and_cannot_replace_anothers_mirror(become):
    session = become("analyst", "GRANT privlava_curator TO {analyst}, {outsider}")
    session.execute("RESET SESSION AUTHORIZATION")
    with refused("42501", "GRANT CREATE"), session.transaction():
        become("analyst", "GRANT USAGE ON SCHEMA poll TO {analyst}")
        session.execute("SELECT privlava.synthesize('poll', 1, target => 't')")
    with refused("42501", "must be owner"):
        become("outsider").execute("SELECT privlava.synthesize('poll', 1, replace => true)")


def test_every_function_runs_as_its_caller_with_a_pinned_search_path(roles):
    functions = roles[0].execute(
        "SELECT proname, prosecdef, proconfig FROM pg_proc"
        " WHERE pronamespace = 'privlava'::regnamespace"
    )
    loose = [
        name
        for name, definer, settings in functions.fetchall()
        if definer or "search_path=pg_catalog, pg_temp" not in (settings or [])
    ]
    assert functions.rowcount > 10
    assert loose == []


def test_a_client_needs_no_superuser_and_no_plpython(cluster, synthesize):
    role, outsider = cluster.role("owner"), cluster.role("outsider")
    with cluster.database("empty") as admin:
        admin.execute(POLL)
        equip(admin, role)
        with cluster.connect(admin.info.dbname, role) as client:
            with transaction(client) as db:
                install_database(db)
            client.execute("SELECT privlava.set_budget('poll', 1)")
            synthesize(client, "poll", 1)
            with refused("53400"):
                synthesize(client, "poll", 1, replace=True)
        with cluster.connect(admin.info.dbname, outsider) as client, refused("42501", "curator"):
            synthesize(client, "poll", 1, target="mine")
        assert value(admin, "SELECT array_agg(extname) FROM pg_extension") == ["plpgsql"]
