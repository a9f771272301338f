"""Each case runs on both adapters, so that the engine cannot tell them apart."""

import inspect
import textwrap

import psycopg
import pytest
from psycopg.rows import dict_row

from privlava_pg.database.client import transaction
from privlava_pg.errors import PrivlavaError
from tests.support.runs import refused, value


@pytest.fixture(scope="module", params=["UTF8", "LATIN1", "SQL_ASCII"])
def server(cluster, request):
    with cluster.encoded_database(request.param) as connection:
        yield connection


def over_spi(connection, function):
    source = textwrap.dedent(inspect.getsource(function)).encode("ascii", "backslashreplace")
    connection.execute(f"""
CREATE OR REPLACE FUNCTION pg_temp.probe() RETURNS text LANGUAGE plpython3u AS $probe$
plpy.execute("SELECT privlava._load()")
import privlava_pg.server
{source.decode()}
privlava_pg.server.probe = {function.__name__}
return repr(GD["privlava"]("server.probe"))
$probe$""")
    return value(connection, "SELECT pg_temp.probe()")


def over_psycopg(connection, function):
    with transaction(connection) as db:
        return repr(function(db))


@pytest.fixture(params=[over_spi, over_psycopg])
def run(request, server):
    return lambda function: request.param(server, function)


def test_parameters_are_text_or_bytea_and_percent_signs_mean_nothing(run):
    def probe(db):
        types = "pg_typeof($1)::text AS a, pg_typeof($2)::text AS b, pg_typeof($3)::text AS c"
        return db.query(f"SELECT {types}, $1 || '%s' AS d, $3 AS e", ["é'", None, b"\0\xff"])

    assert run(probe) == repr([("text", "text", "bytea", "é'%s", b"\0\xff")])


def test_values_come_back_as_python_types(run):
    def probe(db):
        return db.query("SELECT true a, 9007199254740993 b, 0.1::float8 c, 1.50 d, NULL::text e")

    assert run(probe) == "[(True, 9007199254740993, 0.1, Decimal('1.50'), None)]"


def test_a_savepoint_undoes_a_failed_block_and_the_error_names_the_constraint(run):
    def probe(db):
        from privlava_pg.errors import DatabaseError

        db.execute("CREATE TEMP TABLE t (a int CONSTRAINT small CHECK (a < 9)) ON COMMIT DROP")
        written = db.execute("INSERT INTO t VALUES (1), (2)")
        try:
            with db.savepoint():
                db.execute("INSERT INTO t VALUES (3)")
                db.execute("INSERT INTO t VALUES (10)")
        except DatabaseError as error:
            return written, error.sqlstate, error.constraint, db.query("SELECT count(*) FROM t")

    assert run(probe) == repr((2, "23514", "small", [(2,)]))


def test_settings_are_pinned_during_a_call_and_restored_after_it(run, server):
    def probe(db):
        return db.query(
            "SELECT '2020-03-04 05:00+00'::timestamptz::text a, (0.1 + 0.2::float8)::text"
        )

    with server.transaction(force_rollback=True):
        server.execute("SET TimeZone = 'Asia/Tokyo'; SET DateStyle = German")
        server.execute("SET extra_float_digits = -3")
        assert run(probe) == repr([("2020-03-04 05:00:00+00", "0.30000000000000004")])
        assert value(server, "SHOW TimeZone") == "Asia/Tokyo"


def test_a_change_of_search_path_lasts_until_it_is_rolled_back(run):
    def probe(db):
        from contextlib import suppress

        with suppress(KeyError), db.savepoint():
            db.execute("SET LOCAL search_path = public")
            inside = db.query("SHOW search_path")
            raise KeyError
        return inside + db.query("SHOW search_path")

    assert run(probe) == repr([("public",), ("pg_catalog, pg_temp",)])


def test_a_handler_cannot_swallow_a_cancel(run):
    def probe(db):
        try:
            with db.savepoint():
                db.query("SELECT pg_cancel_backend(pg_backend_pid()) AS a, pg_sleep(60)::text AS b")
        except Exception:
            db.poll()

    with refused("57014"):
        run(probe)


def test_an_error_keeps_its_sqlstate_detail_and_hint(run):
    def probe(db):
        from privlava_pg.errors import PrivlavaError

        raise PrivlavaError("54000", "too much", detail="far too much", hint="try less")

    with refused("54000", "too much\nfar too much\ntry less"):
        run(probe)


def test_statements_names_and_errors_may_hold_any_letter(run):
    def probe(db):
        from privlava_pg.errors import DatabaseError

        db.execute(
            'CREATE TEMP TABLE "café" ("été" text CONSTRAINT "thé" CHECK ("été" <> \'é\'))'
            " ON COMMIT DROP"
        )
        db.query("INSERT INTO \"café\" SELECT $1 || '$1è' || E'\\'$1' || $a$ $1$a$ -- $9", ["ü"])
        try:
            with db.savepoint():
                db.execute('INSERT INTO "café" VALUES ($1)', ["é"])
        except DatabaseError as error:
            return db.query('TABLE "café"'), error.constraint, "café" in error.message

    assert run(probe) == repr(([("ü$1è'$1 $1",)], "thé", True))


def test_repeated_column_names_are_refused_rather_than_merged(run):
    def probe(db):
        try:
            return db.query("SELECT 1 AS a, 2 AS a")
        except ValueError:
            return "refused"

    assert run(probe) == "'refused'"


def test_the_server_process_gets_no_threads_and_no_jax(server):
    def probe(db):
        import importlib
        import os
        import sys

        importlib.import_module("privlava_pg.run")
        return len(os.listdir("/proc/self/task")), "jax" in sys.modules

    assert over_spi(server, probe) == "(1, False)"


def test_a_whole_run_works_in_another_encoding(cluster):
    with cluster.encoded_database("WIN1251") as connection:
        connection.execute("""
            CREATE TABLE "чай" (id int PRIMARY KEY, "сорт" text NOT NULL CHECK ("сорт" <> 'я'));
            INSERT INTO "чай" SELECT n, 'зелёный' FROM generate_series(1, 500) n;
            SELECT privlava.synthesize('public', 4, target => 'зеркало')""")
        assert (
            value(connection, 'SELECT count(*) FROM "зеркало"."чай" WHERE "сорт" = %s', "зелёный")
            > 400
        )


def test_the_client_ignores_the_row_factory_and_encoding_of_its_connection(cluster):
    options = {"row_factory": dict_row, "client_encoding": "LATIN1", "autocommit": False}
    with cluster.connect(**options) as connection:
        with transaction(connection) as db:
            assert db.query("SELECT $1 || '語' AS word", ["日本"]) == [("日本語",)]
        assert connection.info.transaction_status == psycopg.pq.TransactionStatus.IDLE


def test_a_lost_connection_is_explained(cluster):
    with cluster.connect() as connection, pytest.raises(PrivlavaError) as caught:  # noqa: SIM117
        with transaction(connection) as db:
            db.query("SELECT pg_terminate_backend(pg_backend_pid()) AS a, pg_sleep(60)::text AS b")
    assert caught.value.sqlstate == "57P01"
