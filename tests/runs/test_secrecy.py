"""No source value reaches a message, the server's log or what a run keeps."""

import io
import traceback
import zipfile

import pytest

from privlava_pg import pipeline, run
from privlava_pg.database.client import transaction
from privlava_pg.errors import PrivlavaError
from tests.support.runs import refused, value

# The secret is put together by the server, so that no statement of the test logs it.
SECRET = "zyxwvut"
SOURCE = """
CREATE TABLE person (id integer PRIMARY KEY, name text NOT NULL);
INSERT INTO person SELECT n, 'common' FROM generate_series(1, 500) n;
INSERT INTO person VALUES (0, reverse('tuvwxyz'));
"""


def leak_by_statement(db, *_):
    db.query("SELECT name::integer FROM public.person WHERE id = 0")


def leak_by_exception(db, *_):
    raise KeyError(db.query("SELECT name FROM public.person WHERE id = 0"))


@pytest.mark.parametrize(
    ("leak", "sqlstate"), [(leak_by_statement, "22P02"), (leak_by_exception, "XX000")]
)
def test_the_client_withholds_the_text_of_a_failure(
    connection, backend, monkeypatch, leak, sqlstate
):
    connection.execute(SOURCE.replace("tuvwxyz", "tneilc"))
    monkeypatch.setattr(pipeline, "learn_model", leak)
    with pytest.raises(PrivlavaError) as caught, transaction(connection) as db:
        run.synthesize(db, "public", 1, backend=backend)
    error = caught.value
    assert error.sqlstate == sqlstate
    assert "withheld" in error.detail
    shown = [*traceback.format_exception(error, limit=0), error.detail, error.hint]
    assert "client" not in "".join(shown).replace("database/client.py", "")


def test_the_server_neither_shows_nor_logs_a_value_in_a_failure(cluster, extension):
    extension.execute(SOURCE)
    extension.execute(
        """
        DO LANGUAGE plpython3u $$
        plpy.execute("SELECT privlava._load()")
        from privlava_pg import pipeline
        pipeline.learn_model = lambda db, *_: db.query("SELECT max(name)::int FROM public.person")
        $$""".replace("\n        ", "\n")
    )
    with refused("22P02", "withheld") as said:
        extension.execute("SELECT privlava.synthesize('public', 1)")
    assert "withheld" in cluster.log
    assert SECRET not in "".join(said) + cluster.log


def test_a_run_says_logs_and_keeps_no_rare_value(cluster, extension):
    extension.execute(SOURCE)
    said = []
    extension.add_notice_handler(lambda notice: said.append(notice.message_primary))
    extension.execute("SET log_min_messages = debug1; SET log_statement = 'all'")
    extension.execute("SELECT privlava.synthesize('public', 4)")

    assert said[-1].startswith("wrote ")
    assert said[-1] in cluster.log
    model = zipfile.ZipFile(io.BytesIO(value(extension, "SELECT body FROM privlava.models")))
    stored = b"".join(map(model.read, model.namelist())).decode("latin1")
    kept = cluster.dump(extension, "--exclude-table-data=public.person")
    assert "common" in stored and "common" in kept
    assert SECRET not in "".join(said) + cluster.log + stored + kept
