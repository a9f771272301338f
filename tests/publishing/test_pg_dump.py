"""A mirror has the source's definitions, and its dump restores with nothing but the extensions."""

from pathlib import Path

from tests.publishing.structure import define, dumped, mirror
from tests.support.runs import value

EXTENSIONS = "CREATE EXTENSION citext; CREATE EXTENSION btree_gist"
EVERYTHING = (Path(__file__).parent / "everything.sql").read_text()


def restored(cluster, connection, empty, extensions=EXTENSIONS):
    empty.execute(extensions)
    cluster.restore(empty, cluster.dump(connection, "-n", "mirror"))


def test_a_restored_mirror_has_the_sources_definitions_to_the_letter(cluster, connection):
    connection.execute(EXTENSIONS)
    define(connection, EVERYTHING)
    source = dumped(cluster, connection, "app")
    assert mirror(connection) == []
    assert dumped(cluster, connection, "app") == source
    with cluster.database("empty") as empty:
        restored(cluster, connection, empty)
        empty.execute("ALTER SCHEMA mirror RENAME TO app")
        copy = dumped(cluster, empty, "app")
    assert len(source) > 100
    assert not copy ^ source, "\n".join(sorted(copy ^ source))


def test_a_source_that_holds_the_extensions_shares_only_those(cluster, connection):
    connection.execute(EXTENSIONS)
    connection.execute("""
        CREATE TYPE tag AS ENUM ('public.tag');
        CREATE FUNCTION same(a tag, b text) RETURNS boolean IMMUTABLE RETURN a::text = b;
        CREATE OPERATOR = (function = same, leftarg = tag, rightarg = text);
        CREATE FUNCTION strpos(t tag) RETURNS integer IMMUTABLE RETURN 1;
        CREATE FUNCTION is_taken(n citext) RETURNS boolean IMMUTABLE LANGUAGE plpgsql
          AS $$ BEGIN RETURN n = 'ROOT'; END $$;
        CREATE TABLE public (
          tag tag DEFAULT 'public.tag' CHECK (tag = 'public.tag'::text AND strpos(tag) = 1),
          name citext CHECK (name = 'a' OR strpos(name, 'B') = 1 OR name = 'root'),
          CHECK (NOT is_taken(name)));
        CREATE VIEW named AS SELECT public.tag FROM public WHERE public.name = 'A'
    """)
    assert mirror(connection, "public") == []
    with cluster.database("empty") as empty:
        restored(cluster, connection, empty)
        empty.execute("SET search_path = ''; INSERT INTO mirror.public (name) VALUES ('a'), ('b')")
        assert value(empty, "SELECT array_agg(tag::text) FROM mirror.named") == ["public.tag"]
        assert value(empty, "SELECT mirror.is_taken('root')")


def test_objects_of_other_schemas_move_in_under_free_names(cluster, connection):
    define(connection, """
        CREATE TYPE level AS ENUM ('auth');
        CREATE FUNCTION rank(n integer) RETURNS integer IMMUTABLE RETURN n + 100;
        CREATE TABLE users (id serial PRIMARY KEY, level level DEFAULT 'auth', n integer);
        CREATE INDEX by_n ON users (auth.rank(n));
        COMMENT ON CONSTRAINT users_pkey ON users IS 'moved';
        CREATE FUNCTION total() RETURNS bigint STABLE LANGUAGE sql SET search_path = auth
          AS 'SELECT sum(users.n) FROM users';
        CREATE TABLE unrelated (id integer)
    """, "auth")  # fmt: skip
    define(connection, """
        CREATE TYPE level AS ENUM ('app');
        CREATE FUNCTION rank(n integer) RETURNS integer IMMUTABLE RETURN n;
        CREATE TABLE users (id serial PRIMARY KEY REFERENCES auth.users, level level, auth integer);
        CREATE INDEX by_n ON users (app.rank(auth));
        CREATE TABLE log (day date PRIMARY KEY) PARTITION BY RANGE (day);
        CREATE TABLE auth.log PARTITION OF log DEFAULT;
        CREATE VIEW theirs AS
          SELECT users.level, auth.rank(users.n), auth.total() FROM auth.users WHERE level = 'auth';
        CREATE VIEW aliased AS SELECT auth.users FROM (SELECT 5 AS users) auth, auth.users u
    """)  # fmt: skip
    rows = (
        "INSERT INTO mirror.auth_users (id, n) VALUES (8, 1); INSERT INTO mirror.users VALUES (8)"
    )
    assert mirror(connection, rows=rows) == []
    with cluster.database("empty") as empty:
        restored(cluster, connection, empty)
        assert empty.execute("TABLE mirror.theirs").fetchall() == [("auth", 101, 1)]
        assert value(empty, "TABLE mirror.aliased") == 5
        assert value(empty, "INSERT INTO mirror.auth_users DEFAULT VALUES RETURNING id") == 9
        tables = "SELECT array_agg(tablename ORDER BY 1) FROM pg_tables WHERE schemaname = 'mirror'"
        assert sorted(value(empty, tables)) == ["auth_log", "auth_users", "log", "users"]


def test_triggers_rules_policies_and_grants_stay_behind(cluster, connection):
    define(connection, """
        CREATE TABLE t (n integer);
        CREATE FUNCTION stop() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN RAISE 'ran'; END $$;
        CREATE TRIGGER stop BEFORE INSERT ON t EXECUTE FUNCTION stop();
        CREATE CONSTRAINT TRIGGER late AFTER INSERT ON t FOR EACH ROW EXECUTE FUNCTION stop();
        CREATE RULE quiet AS ON DELETE TO t DO INSTEAD NOTHING;
        CREATE POLICY few ON t USING (n > 0);
        ALTER TABLE t ENABLE ROW LEVEL SECURITY;
        GRANT SELECT ON t TO PUBLIC
    """)  # fmt: skip
    mirror(connection)
    assert dumped(cluster, connection, "mirror") == {
        "CREATE SCHEMA mirror;",
        "CREATE TABLE mirror.t (\n    n integer\n);",
    }


def test_awkward_schema_names_stay_names(connection):
    source, target = 'a "b".c', "$x$ 'd' \\ %s"
    define(connection, r'''
        CREATE TYPE e AS ENUM ('x');
        CREATE SEQUENCE "s'1";
        CREATE FUNCTION f() RETURNS bigint LANGUAGE plpgsql AS $$
          BEGIN RETURN nextval('"a ""b"".c"."s''1"') + length('x'::"a ""b"".c".e::text); END $$;
        CREATE TABLE t (id serial, n bigint DEFAULT f(), e e)
    ''', '"a ""b"".c"')  # fmt: skip
    mirror(connection, source, target)
    connection.execute('DROP SCHEMA "a ""b"".c" CASCADE')
    inserted = connection.execute(f'INSERT INTO "{target}".t DEFAULT VALUES RETURNING id, n')
    assert inserted.fetchall() == [(1, 2)]
