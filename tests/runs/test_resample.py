import pytest

from tests.support.runs import Recorder, refused, value
from tests.support.shop import SHOP

# A restore rewrites the text of both CHECKs.
MORE = """
CREATE TYPE shop.tier AS ENUM ('low', 'high');
CREATE TABLE shop.region (id integer PRIMARY KEY);
INSERT INTO shop.region VALUES (1), (2), (3);
ALTER TABLE shop.customer
  ADD region integer NOT NULL DEFAULT 1 REFERENCES shop.region,
  ADD tier shop.tier NOT NULL DEFAULT 'low' CHECK (tier <> 'high'),
  ADD kind varchar(5) NOT NULL DEFAULT 'a' CHECK (kind IN ('a', 'b')),
  ADD age integer NOT NULL DEFAULT 20 CHECK (age BETWEEN 18 AND 25 AND age <> 21);
SELECT privlava.mark_public('shop.region');
"""


@pytest.fixture(scope="module")
def learnt(cluster, synthesize):
    with cluster.database("extension") as connection:
        connection.execute(f"{SHOP} {MORE} SELECT privlava.set_budget('shop', 8)")
        synthesize(connection, "shop", 8)
        yield connection


@pytest.fixture
def session(learnt):
    with learnt.transaction(force_rollback=True):
        yield learnt


def size(connection, schema):
    return value(connection, f"SELECT count(*) FROM {schema}.purchase")


def test_a_restored_model_gives_a_larger_mirror_through_sql_for_no_budget(cluster, learnt):
    ledger = "SELECT b.*, (SELECT count(*) FROM privlava.measurements) FROM privlava.budget b"
    with cluster.database("empty") as restored:
        cluster.restore(restored, cluster.dump(learnt))
        assert value(restored, "SELECT privlava.resample('shop', 'big', scale => 3)") == "big"
        assert size(restored, "big") == pytest.approx(3 * size(restored, "shop_synth"), rel=0.2)
        assert value(restored, "SELECT count(*) FROM big.region") == 3
        assert restored.execute(ledger).fetchall() == learnt.execute(ledger).fetchall()


def test_it_needs_no_right_to_read_a_private_table(cluster, session, resample):
    role = cluster.role("curator", "IN ROLE privlava_curator")
    session.execute(f"GRANT CREATE ON DATABASE {session.info.dbname} TO {role}")
    session.execute(f"GRANT USAGE ON SCHEMA shop TO {role}; GRANT SELECT ON shop.region TO {role}")
    session.execute(f"SET LOCAL ROLE {role}")
    heard = Recorder()
    resample(session, "shop", target="again", scale=0.5, listener=heard)
    assert size(session, "again") == pytest.approx(600, rel=0.3)
    assert heard.notices[-1].endswith("spent no privacy budget")
    assert "eps = 8 " in value(session, "SELECT obj_description('again'::regnamespace)")


@pytest.mark.parametrize(
    "change",
    [
        "ALTER SCHEMA shop RENAME TO store; ALTER SCHEMA shop_synth RENAME TO store_synth",
        "ALTER SCHEMA shop RENAME TO store; CREATE INDEX ON store.customer (age);"
        " DELETE FROM store.purchase",
    ],
)
def test_changes_that_the_model_does_not_rest_on_are_allowed(session, resample, change):
    session.execute(change)
    resample(session, "store", replace=True)
    assert size(session, "store_synth") > 900


@pytest.mark.parametrize(
    ("change", "table"),
    [
        ("ALTER TABLE shop.purchase ADD note text", "purchase"),
        ("ALTER TABLE shop.purchase RENAME paid TO settled", "purchase"),
        ("ALTER TABLE shop.purchase ALTER id TYPE bigint", "purchase"),
        ("ALTER TABLE shop.purchase ALTER paid DROP NOT NULL", "purchase"),
        ("ALTER TABLE shop.purchase DROP CONSTRAINT purchase_customer_fkey", "purchase"),
        ("ALTER TABLE shop.customer ADD CHECK (age < 23)", "customer"),
        ("ALTER TYPE shop.tier ADD VALUE 'top'", "customer"),
        ("CREATE TABLE shop.extra (a integer)", "extra"),
        ("SELECT privlava.mark_skipped('shop.purchase')", "purchase"),
        ("SELECT privlava.mark_private('shop.region')", "region"),
        ("INSERT INTO shop.region VALUES (0)", "region"),
    ],
)
def test_a_change_that_the_model_rests_on_is_refused(session, resample, change, table):
    session.execute(change)
    with refused("55000", f"(?s)has changed.*: {table}\\."):
        resample(session, "shop", target="again")


@pytest.mark.parametrize(
    ("change", "sqlstate", "match"),
    [("format = 99", "0A000", "format 99"), ("body = substr(body, 1, 99)", "55000", "damaged")],
)
def test_a_model_that_cannot_be_read_is_refused(session, resample, change, sqlstate, match):
    session.execute(f"UPDATE privlava.models SET {change}")
    with refused(sqlstate, match):
        resample(session, "shop", target="again")
