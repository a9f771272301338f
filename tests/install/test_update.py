"""Updating to a made-up next version, built by the same machinery as a real one."""

import shutil

import pytest

from privlava_pg.database.client import transaction
from privlava_pg.install.database import install_database
from privlava_pg.install.scripts import Scripts
from privlava_pg.version import VERSION
from tests.support.runs import refused, value
from tests.support.shop import POLL

CHANGE = "CREATE TABLE privlava.novelty (a pg_catalog.int4);"
HISTORY = f"{POLL} SELECT privlava.set_budget('poll', 3), privlava.mark_public('poll.vote')"


@pytest.fixture
def following(tmp_path):
    for name in ("sql", "plpython"):
        shutil.copytree(Scripts().root / name, tmp_path / name)
    (tmp_path / "sql" / "updates").mkdir(exist_ok=True)
    (tmp_path / "sql" / "updates" / f"{VERSION}--98.0.sql").write_text(CHANGE)
    (tmp_path / "sql" / "updates" / "98.0--99.0.sql").write_text("")
    return Scripts("99.0", tmp_path)


def check_updated(connection):
    assert value(connection, "SELECT privlava._version()") == "99.0"
    assert value(connection, "SELECT eps_cap FROM privlava.budget") == 3
    assert value(connection, "SELECT role FROM privlava.table_settings") == "public"
    readable = "SELECT has_table_privilege('privlava_curator', 'privlava.novelty', 'SELECT')"
    assert value(connection, readable)


def test_alter_extension_keeps_the_ledger_and_the_settings(cluster, extension, following):
    extension.execute(HISTORY)
    directory = cluster.sandbox.host.extension_directory
    for name, text in following.extension_files(cluster.sandbox.runtime).items():
        if name.count("--") == 2:
            (directory / name).write_text(text)
    extension.execute("ALTER EXTENSION privlava UPDATE TO '99.0'")

    check_updated(extension)
    extension.execute("INSERT INTO privlava.novelty VALUES (424242)")
    assert "424242" in cluster.dump(extension)
    with refused("55000", f"SQL is version 99.0, but its Python is version {VERSION}"):
        extension.execute("SELECT privlava.synthesize('poll', 1)")


def test_the_client_updates_its_own_installation_and_never_goes_back(connection, following):
    connection.execute(HISTORY)
    with transaction(connection) as db:
        assert "already installed" in install_database(db)
        assert f"from {VERSION} to 99.0" in install_database(db, following)
    check_updated(connection)
    with refused("55000", "no update"), transaction(connection) as db:
        install_database(db)


def test_the_client_leaves_an_extension_to_alter_extension(extension, following):
    with refused("55000", "ALTER EXTENSION"), transaction(extension) as db:
        install_database(db, following)


def test_a_schema_that_someone_else_made_is_never_adopted(cluster):
    with cluster.database("empty") as connection:
        connection.execute("CREATE SCHEMA privlava")
        with refused("42P06"), transaction(connection) as db:
            install_database(db)
        with pytest.raises(Exception, match='schema "privlava" already exists'):
            connection.execute("CREATE EXTENSION privlava CASCADE")


def test_dropping_the_extension_keeps_the_mirror(extension, synthesize):
    extension.execute(POLL)
    synthesize(extension, "poll")
    extension.execute("DROP EXTENSION privlava")
    assert value(extension, "SELECT to_regnamespace('privlava')") is None
    assert value(extension, "SELECT count(*) FROM poll_synth.vote") > 400
