from tests.support.runs import Recorder, value
from tests.support.shop import SHOP

PROGRESS = "SELECT pid, source, stage, table_name, done FROM privlava.progress"


def test_another_curator_sees_each_stage_and_then_nothing(
    cluster, connection, synthesize, monkeypatch
):
    monkeypatch.setattr("privlava_pg.database.adapter._PUBLISH_SECONDS", 0)
    connection.execute(f'{SHOP} ALTER TABLE shop.purchase RENAME TO "Købs ordre"')
    connection.execute("SET application_name = 'mine'")
    role = cluster.role("curator", "IN ROLE privlava_curator")
    seen = []

    class Watcher(Recorder):
        def progress(self, stage, table, done):
            super().progress(stage, table, done)
            seen.extend(watcher.execute(PROGRESS))

    heard = Watcher()
    with cluster.connect(connection.info.dbname, role) as watcher, connection.transaction():
        synthesize(connection, "shop", listener=heard)
        assert watcher.execute(PROGRESS).fetchall() == []
        assert value(connection, "SHOW application_name") == "mine"

    pids, sources, stages, tables, shares = zip(*seen, strict=True)
    assert set(pids) == {connection.info.backend_pid}
    assert set(sources) == {"shop"}
    assert list(stages) == [stage for stage, _, _ in heard.stages]
    assert set(tables) == {None, "customer", "Købs ordre"}
    assert list(shares) == sorted(shares)
    assert shares[0] == 0 and 0.8 < shares[-1] <= 1


def test_no_label_can_break_the_view(connection, other):
    for label in ["privlava", "privlava:x", "privlava:1:ffffffff:0:", "privlava:1:fffffffff:0:a"]:
        other.execute("SELECT set_config('application_name', %s, false)", [label])
        assert value(connection, "SELECT count(source) FROM privlava.progress") == 0
