import pytest
from psycopg import IsolationLevel

from tests.support.runs import Once, has_schema, refused, value
from tests.support.shop import POLL

RICH = """
CREATE TYPE poll.mood AS ENUM ('calm', 'cross');
CREATE DOMAIN poll.score AS integer CHECK (VALUE BETWEEN 0 AND 3);
CREATE FUNCTION poll.fine(integer) RETURNS boolean IMMUTABLE RETURN $1 > 0;
CREATE TABLE poll.answer (
  id serial CHECK (poll.fine(id)), mood poll.mood, score poll.score, remark text,
  vote integer REFERENCES poll.vote, PRIMARY KEY (id)
) PARTITION BY HASH (id);
CREATE TABLE poll.answer_0 PARTITION OF poll.answer FOR VALUES WITH (MODULUS 2, REMAINDER 0);
CREATE TABLE poll.answer_1 PARTITION OF poll.answer FOR VALUES WITH (MODULUS 2, REMAINDER 1);
CREATE VIEW poll.moods AS SELECT mood, count(*) FROM poll.answer GROUP BY mood;
CREATE MATERIALIZED VIEW poll.kept AS TABLE poll.moods;
SELECT privlava.mark_public('poll.vote', 'poll.answer');
"""


@pytest.fixture(scope="module")
def mirrored(cluster, synthesize):
    with cluster.database() as connection:
        connection.execute(POLL + RICH)
        synthesize(connection, "poll")
        yield connection


@pytest.fixture
def session(mirrored):
    with mirrored.transaction(force_rollback=True):
        yield mirrored


def identity(connection, schema="poll_synth"):
    return value(connection, "SELECT oid FROM pg_namespace WHERE nspname = %s", schema)


def test_a_mirror_is_replaced_only_when_asked(session, synthesize):
    before = identity(session)
    with refused("42P06", "replace => true"):
        synthesize(session, "poll")
    session.execute("CREATE INDEX ON poll_synth.vote (yes)")
    session.execute(
        "ALTER DEFAULT PRIVILEGES IN SCHEMA poll_synth GRANT SELECT ON TABLES TO PUBLIC"
    )
    synthesize(session, "poll", replace=True)
    assert identity(session) != before


@pytest.mark.parametrize(
    ("statement", "named"),
    [
        ("CREATE TABLE poll_synth.notes (a text)", "table poll_synth.notes"),
        ("CREATE FUNCTION poll_synth.f() RETURNS int RETURN 1", "function poll_synth.f"),
        ("CREATE VIEW public.v AS TABLE poll_synth.vote", "view public.v"),
        ("CREATE TABLE public.t (a int REFERENCES poll_synth.vote)", "t_a_fkey"),
        ("CREATE TABLE public.t (a poll_synth.mood[])", "column a of table public.t"),
        ("CREATE TABLE public.t () INHERITS (poll_synth.vote)", "table public.t"),
        ("CREATE TABLE public.t (a int CHECK (poll_synth.fine(a)))", "t_a_check"),
        (
            "DROP TABLE poll_synth.answer_1; CREATE TABLE public.t PARTITION OF poll_synth.answer"
            " FOR VALUES WITH (MODULUS 2, REMAINDER 1)",
            "table public.t",
        ),
    ],
)
def test_replace_refuses_to_drop_what_others_made(session, synthesize, statement, named):
    session.execute(statement)
    with refused("2BP01", named):
        synthesize(session, "poll", replace=True)


def test_a_renamed_mirror_is_still_ours_and_its_old_name_is_not(session, synthesize):
    session.execute("ALTER SCHEMA poll_synth RENAME TO old; CREATE SCHEMA poll_synth")
    session.execute("CREATE TABLE poll_synth.vote (id integer)")
    with refused("42P06", "did not make"):
        synthesize(session, "poll", replace=True)
    assert synthesize(session, "poll", target="old", replace=True) == "old"


def test_a_restored_mirror_can_be_replaced(cluster, mirrored, synthesize):
    with cluster.database("empty") as restored:
        cluster.restore(restored, cluster.dump(mirrored))
        before = identity(restored)
        synthesize(restored, "poll", replace=True)
        assert identity(restored) != before


@pytest.mark.parametrize("level", [IsolationLevel.READ_COMMITTED, IsolationLevel.REPEATABLE_READ])
def test_a_view_made_during_the_run_is_not_dropped(poll, other, synthesize, level):
    synthesize(poll, "poll")
    poll.isolation_level = level
    heard = Once(
        lambda: other.execute("CREATE VIEW late AS TABLE poll_synth.vote"),
        when=lambda: heard.notices,
    )
    with refused("2BP01"):
        synthesize(poll, "poll", replace=True, listener=heard)
    assert value(other, "SELECT count(*) FROM late") > 0


def test_the_second_run_into_one_target_is_refused_at_once(poll, other, synthesize):
    poll.execute("CREATE TABLE public.vote AS TABLE poll.vote")
    with poll.transaction():
        synthesize(poll, "poll", target="mirror")
        with refused("55006", "another run"):
            synthesize(other, "public", target="mirror")
    assert has_schema(other, "mirror")
    assert value(other, "SELECT count(*) FROM privlava.runs") == 1


def test_odd_names_stay_names_and_the_comment_states_the_guarantee(poll, synthesize):
    source, target = 'It\'s "a" $1 %s \\', "é; DROP SCHEMA public --'"
    poll.execute('ALTER SCHEMA poll RENAME TO "It\'s ""a"" $1 %s \\"')
    for _ in range(2):
        assert synthesize(poll, source, 1.25, target=target, replace=True) == target
    comment = value(poll, "SELECT obj_description(%s, 'pg_namespace')", identity(poll, target))
    assert "eps = 1.25 and delta = 1e-08" in comment
    assert "a row of vote" in comment
