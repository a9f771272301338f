"""A view in the mirror reads the mirror, or is left out."""

import pytest

from tests.publishing.structure import define, mirror
from tests.support.runs import value


def quoted(name, body, language="sql", options=""):
    return f"""
        CREATE FUNCTION {name}_f() RETURNS text STABLE LANGUAGE {language} {options}
          AS $b${body}$b$;
        CREATE VIEW {name} AS SELECT {name}_f() AS v;
    """


def plain(name, query):
    return f"CREATE VIEW {name} AS {query};"


KEPT = {
    "direct": plain("direct", "SELECT v FROM t"),
    "stacked": plain("stacked", "SELECT v FROM direct"),
    "stored": "CREATE MATERIALIZED VIEW stored AS SELECT v FROM t;",
    "early": quoted("early", "SELECT v FROM public.stored"),
    "a_chain": "CREATE MATERIALIZED VIEW a_chain AS SELECT early_f() AS v;",
    "bare": quoted("bare", "SELECT v FROM t"),
    "qualified": quoted("qualified", 'SELECT PUBLIC.t.v FROM Public /* /* x */ */ . "t"'),
    "listed": quoted("listed", "SELECT v FROM (VALUES (1)) x JOIN (SELECT 1) y ON true, public.t"),
    "pinned": quoted("pinned", "SELECT v FROM t", options="SET search_path = public"),
    "definer": quoted("definer", "SELECT v FROM t", options="SECURITY DEFINER"),
    "nested": quoted("nested", "BEGIN RETURN public.bare_f(); END", "plpgsql"),
    "as_method": """
        CREATE FUNCTION first_v(anyelement) RETURNS text STABLE LANGUAGE sql
          AS 'SELECT v FROM public.t';
    """
    + quoted("as_method", "SELECT x.first_v FROM (SELECT 1) x"),
    "namesake": quoted("namesake", "select public.t from (select v as t from public.t) public"),
    "typed": quoted(
        "typed",
        "DECLARE r public.t%ROWTYPE; s public.t.v%TYPE; e public.t; "
        "BEGIN SELECT * INTO r FROM ONLY (t); e := r; s := e.v; RETURN s; END",
        "plpgsql",
    ),
}

LEFT_OUT = {
    "dynamic": quoted(
        "dynamic", "DECLARE s text; BEGIN EXECUTE 'TABLE t' INTO s; RETURN s; END", "plpgsql"
    ),
    "above": plain("above", "TABLE dynamic"),
    "indirect": quoted("indirect", "SELECT v FROM dynamic"),
    "as_xml": plain("as_xml", "SELECT query_to_xml('TABLE public.t', true, true, '')::text"),
    "by_name": quoted("by_name", "SELECT pg_catalog.table_to_xml('t', true, true, '')::text"),
    "as_field": quoted("as_field", "SELECT ('SELECT v::tsvector FROM t'::text).ts_stat::text"),
    "statistics": plain("statistics", "SELECT most_common_vals::text FROM pg_stats"),
    "estimates": quoted("estimates", "SELECT max(reltuples)::text FROM pg_class"),
    "sizes": plain("sizes", "SELECT pg_relation_size('t')"),
    "pivot": plain(
        "pivot", "SELECT * FROM crosstab('SELECT v, v, v FROM t') AS c (a text, b text)"
    ),
    "outside": plain("outside", "TABLE other.secret"),
    "reaching": quoted("reaching", "SELECT v FROM other.secret"),
    "remote": plain("remote", "TABLE abroad"),
    "unqualified": quoted("unqualified", "SELECT v FROM abroad"),
    "escaped": quoted("escaped", 'SELECT v FROM U&"publi\\0063".t'),
    "rerouted": quoted("rerouted", "SET search_path = other; SELECT v FROM t"),
    "configured": quoted("configured", "SELECT set_config('search_path', 'public', true)"),
    "counter": quoted("counter", "SELECT currval('public.' || 's')::text"),
    "converted": """
        CREATE FUNCTION converted_f(point) RETURNS date RETURN (SELECT now() FROM t);
        CREATE CAST (point AS date) WITH FUNCTION converted_f(point);
        CREATE VIEW converted AS SELECT point(1, 1)::date;
    """,
    "compiled": """
        CREATE FUNCTION compiled_f(text) RETURNS text LANGUAGE internal AS 'pg_read_file_all';
        CREATE VIEW compiled AS SELECT compiled_f('x');
    """,
}


@pytest.fixture(scope="module")
def built(cluster):
    """The source is `public` and holds an extension, so it is on the copies' search_path."""
    with cluster.database() as connection:
        connection.execute("""
            CREATE EXTENSION tablefunc;
            CREATE SCHEMA other;
            CREATE TABLE other.secret AS SELECT 'real' AS v;
            CREATE FOREIGN DATA WRAPPER nowhere;
            CREATE SERVER nowhere FOREIGN DATA WRAPPER nowhere;
            CREATE FOREIGN TABLE abroad (v text) SERVER nowhere;
            CREATE TABLE t AS SELECT 'real' AS v;
        """)
        connection.execute("".join([*KEPT.values(), *LEFT_OUT.values()]))
        yield connection, mirror(connection, "public", rows="INSERT INTO mirror.t VALUES ('fake')")


@pytest.mark.parametrize("view", KEPT)
def test_a_view_reads_the_mirror_whatever_the_search_path(built, view):
    connection, _ = built
    assert value(connection, f"TABLE public.{view}") == "real"
    assert value(connection, f"TABLE mirror.{view}") == "fake"


@pytest.mark.parametrize("view", LEFT_OUT)
def test_a_view_that_might_read_the_source_is_left_out_with_a_notice(built, view):
    connection, notices = built
    assert value(connection, "SELECT to_regclass(%s)", f"mirror.{view}") is None
    assert value(connection, "SELECT to_regproc(%s)", f"mirror.{view}_f") is None
    assert sum(notice.startswith(f"left out view public.{view}: ") for notice in notices) == 1


def test_a_foreign_table_is_left_out_with_a_notice(built):
    assert any("left out foreign table public.abroad" in notice for notice in built[1])


def test_no_copy_runs_with_its_owners_rights(built):
    definers = "SELECT count(*) FROM pg_proc WHERE prosecdef AND pronamespace = %s::regnamespace"
    assert [value(built[0], definers, schema) for schema in ("public", "mirror")] == [1, 0]


def test_a_materialized_view_that_fails_on_the_mirror_stays_unpopulated(connection):
    define(connection, """
        CREATE TABLE t AS SELECT 1 AS n;
        CREATE MATERIALIZED VIEW inverse AS SELECT 1 / n FROM t;
        CREATE MATERIALIZED VIEW later AS TABLE t WITH NO DATA
    """)  # fmt: skip
    notices = mirror(connection, rows="INSERT INTO mirror.t VALUES (0)")
    assert notices == ["left materialized view app.inverse unpopulated: SQLSTATE 22012"]
    states = "SELECT array_agg(ispopulated) FROM pg_matviews WHERE schemaname = 'mirror'"
    assert value(connection, states) == [False, False]
