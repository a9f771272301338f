"""Runs each page's SQL examples in order, in a new database that holds docs/shop.sql.

The walkthrough gets the demo's tables instead, with made-up rows, so that nothing is downloaded.
A block that cannot run, such as a signature, has `<!-- not run -->` on the line before it.
"""

import re
from contextlib import contextmanager
from pathlib import Path

import pytest

from tests.support.runs import value

ROOT = Path(__file__).parents[2]
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")])
DATA = {"walkthrough.md": ["tests/docs/cps_stand_in.sql", "benchmarks/data/cps.sql"]}
BLOCK = re.compile(r"(<!-- not run -->\s*)?^ *```(\w*)\n(.*?)^ *```$", re.DOTALL | re.MULTILINE)
ROLES = "SELECT array_agg(quote_ident(rolname)) FROM pg_roles WHERE rolname <> 'privlava_curator'"


def examples(page, language):
    blocks = BLOCK.findall(page.read_text())
    return "".join(code for skipped, kind, code in blocks if kind == language and not skipped)


def pages_with(language):
    return [pytest.param(page, id=page.name) for page in PAGES if examples(page, language)]


@pytest.fixture
def open_database(cluster, monkeypatch, tmp_path):
    """Opens a page's database, and points the PG* variables at it."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "build").mkdir()

    @contextmanager
    def opened(page, kind):
        with cluster.database(kind) as connection:
            for path in DATA.get(page.name, ["docs/shop.sql"]):
                connection.execute((ROOT / path).read_bytes())
            for name in ("host", "port", "user"):
                monkeypatch.setenv(f"PG{name.upper()}", str(getattr(connection.info, name)))
            monkeypatch.setenv("PGDATABASE", connection.info.dbname)
            yield connection

    # Roles outlive a database, and two pages may create the same one.
    with cluster.connect() as admin:
        before = set(value(admin, ROLES))
        yield opened
        for role in set(value(admin, ROLES)) - before:
            admin.execute(f"DROP ROLE {role}")


@pytest.mark.parametrize("page", pages_with("sql"))
def test_the_sql_examples_run(cluster, open_database, page):
    script = examples(page, "sql")
    kind = "empty" if "CREATE EXTENSION privlava" in script else "extension"
    with open_database(page, kind) as connection:
        cluster.restore(connection, script)
        runs = value(connection, "SELECT count(*) FROM privlava.runs")
        assert runs == script.count("privlava.synthesize(")


@pytest.mark.parametrize("page", pages_with("python"))
def test_the_python_examples_run(open_database, page):
    with open_database(page, "empty") as connection:
        exec(compile(examples(page, "python"), page.name, "exec"), {"__name__": __name__})
        assert value(connection, "SELECT count(*) FROM public_synth.customer") > 4000


def test_the_reference_names_every_function_argument_view_and_column(extension):
    reference = (ROOT / "docs/reference.md").read_text()
    surface = """
        SELECT proname::text, coalesce(proargnames, '{}') FROM pg_proc
        WHERE pronamespace = 'privlava'::regnamespace
        UNION ALL
        SELECT relname::text, array_agg(attname::text)
        FROM pg_class JOIN pg_attribute ON attrelid = oid
        WHERE relnamespace = 'privlava'::regnamespace AND relkind = 'v' GROUP BY relname"""
    sections = re.split(r"^(?=#+ )", reference, flags=re.MULTILINE)
    missing = []
    for name, parts in extension.execute(surface):
        if not name.startswith("_"):
            section = next((text for text in sections if f"`{name}`" in text.split("\n")[0]), "")
            words = set(re.findall(r"\w+", section))
            missing += [f"{name}: {word}" for word in [name, *parts] if word not in words]
    assert missing == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files_that_exist(page):
    prose = BLOCK.sub("", page.read_text())
    links = re.findall(r"\]\((?!https?:|#)([^)#\s]+)", prose)
    assert [link for link in links if not (page.parent / link).exists()] == []
