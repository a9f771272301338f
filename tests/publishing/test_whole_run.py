"""The same promises hold inside the server, for a curator who is no superuser."""

from tests.publishing.structure import define
from tests.publishing.test_pg_dump import EXTENSIONS
from tests.support.runs import value

SHOP = """
CREATE TYPE tier AS ENUM ('plain', 'gold');
CREATE TABLE area (code text PRIMARY KEY);
INSERT INTO area VALUES ('north'), ('south');
CREATE FUNCTION is_even(n integer) RETURNS boolean IMMUTABLE LANGUAGE sql AS 'SELECT n % 2 = 0';
CREATE FUNCTION fits(n integer) RETURNS boolean IMMUTABLE LANGUAGE plpgsql
  AS $$ BEGIN RETURN is_even($1) AND EXISTS (SELECT FROM area); END $$;
CREATE DOMAIN even AS integer CHECK (app.is_even(VALUE));
CREATE TABLE buyer (id serial PRIMARY KEY, nick citext UNIQUE, tier tier NOT NULL, pairs even,
  area text REFERENCES area, boxes integer CHECK (fits(boxes)));
INSERT INTO buyer (nick, tier, pairs, area, boxes)
  SELECT 'secret' || i, 'gold', i % 3 * 2, 'north', i % 5 * 2 FROM generate_series(1, 3000) i;
CREATE MATERIALIZED VIEW nicks AS SELECT nick FROM buyer;
SELECT privlava.mark_public('area');
"""


def test_a_synthesized_mirror_restores_into_an_empty_database(cluster, extension):
    curator = cluster.role("curator", "IN ROLE privlava_curator")
    extension.execute(EXTENSIONS)
    extension.execute(f"GRANT CREATE ON DATABASE {extension.info.dbname} TO {curator}")
    extension.execute(f"SET ROLE {curator}")
    define(extension, SHOP)
    extension.execute("SELECT privlava.synthesize('app', eps => 4)")
    script = cluster.dump(extension, "-n", "app_synth")
    assert "secret" not in script
    with cluster.database("empty") as empty:
        empty.execute(EXTENSIONS)
        cluster.restore(empty, script)
        rows = value(empty, "SELECT count(*) FROM app_synth.buyer")
        assert 2000 < rows == value(empty, "SELECT count(*) FROM app_synth.nicks")
        assert (
            value(empty, "INSERT INTO app_synth.buyer (tier) VALUES ('gold') RETURNING id") > rows
        )
