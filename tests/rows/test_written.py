import numpy as np
import pytest

from tests.rows.scripted import SMALL_BATCHES, Mirror, Script, picks


@pytest.mark.parametrize("memory", [SMALL_BATCHES, 1 << 30])
def test_fetch_gives_each_row_its_final_values_and_null_where_it_was_dropped(db, memory):
    ddl = """CREATE TABLE p (id bigint PRIMARY KEY CHECK (id % 10 <> 3), a text CHECK (a <> 'bad'),
                 code text GENERATED ALWAYS AS ('#' || id::text) STORED UNIQUE);
             CREATE TABLE c (code text REFERENCES p (code))"""
    mirror = Mirror(db, ddl, memory)
    mirror.fill("p", 2500, Script(a=picks("é", "bad", None)), Script(id=lambda rows: rows))
    kept = mirror.filler.written.kept("p")
    fetched = mirror.filler.written.fetch("p", ["id", "a", "code"])
    assert (kept == (np.arange(2500) % 10 != 3)).all()
    assert all(values.null[~kept].all() for values in fetched.values())
    columns = [np.where(v.null, None, v.data)[kept].tolist() for v in fetched.values()]
    assert list(zip(*columns, strict=True)) == db.query("SELECT id, a, code FROM m.p ORDER BY id")
    assert mirror.finish() == {"p": 2250, "c": 0}


def test_public_tables_are_copied_into_the_mirrors_own_types(db):
    ddl = """CREATE TYPE mood AS ENUM ('up', 'down');
             CREATE TABLE t (id integer GENERATED ALWAYS AS IDENTITY PRIMARY KEY, moods mood[],
                 doc json, twice integer GENERATED ALWAYS AS (id * 2) STORED);
             INSERT INTO t OVERRIDING SYSTEM VALUE
                 VALUES (9, '{up,NULL}', '{"a":  1}'), (4, NULL, NULL);
             CREATE TABLE hidden (a integer); INSERT INTO hidden VALUES (1);
             SELECT privlava.mark_public('t'), privlava.mark_skipped('hidden')"""
    mirror = Mirror(db, ddl)
    assert mirror.filler.written.fetch("t", ["id"])["id"].data.tolist() == [4, 9]
    assert mirror.finish() == {"t": 2, "hidden": 0}
    assert db.query("SELECT t::text FROM m.t") == db.query("SELECT t::text FROM s.t ORDER BY id")


@pytest.mark.parametrize("memory", [SMALL_BATCHES, 1 << 30])
def test_rules_on_a_late_key_are_met_without_moving_what_others_refer_to(db, memory):
    ddl = """CREATE TABLE t (id integer PRIMARY KEY, boss integer NOT NULL REFERENCES t,
                 name text NOT NULL, CHECK (boss <> id), UNIQUE (boss, name))"""
    mirror = Mirror(db, ddl, memory)
    mirror.fill("t", 1500, Script(name=picks(*"abc")), Script(id=lambda r: r), late=["boss"])
    mirror.filler.fill_late("t", Script(boss=picks(*range(1500))))
    assert mirror.finish() == {"t": 1500}
    assert mirror.one("SELECT sum(id) FROM m.t") == sum(range(1500))


def test_a_row_lost_to_a_late_key_is_followed_around_the_cycle(db, heard):
    ddl = """CREATE TABLE team (id integer PRIMARY KEY, captain integer NOT NULL);
             CREATE TABLE player (id integer PRIMARY KEY, team integer NOT NULL REFERENCES team);
             CREATE TABLE fan (idol integer REFERENCES player);
             ALTER TABLE team ADD FOREIGN KEY (captain) REFERENCES player"""
    mirror = Mirror(db, ddl).fill("team", 4, keys=Script(id=lambda r: r), late=["captain"])
    mirror.fill("player", 8, keys=Script(id=lambda r: r, team=lambda r: r // 2))
    mirror.fill("fan", 8, keys=Script(idol=lambda r: r))
    captains = np.array([None, 0, 4, 6], object)  # team 1's captain plays for team 0
    mirror.filler.fill_late("team", Script(captain=captains.take))
    assert mirror.finish() == {"team": 2, "player": 4, "fan": 8}
    assert mirror.one("SELECT count(idol) FROM m.fan") == 4
    assert len(heard.warnings) == 2
