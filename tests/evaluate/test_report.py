"""The page, as the extension returns it."""

from html.parser import HTMLParser

import psycopg
import pytest

from tests.support.runs import value

HOSTILE = """
CREATE TABLE "<img src=x>" (id integer PRIMARY KEY, "a"" onclick=""x" text NOT NULL);
CREATE TABLE "</style>" (id integer CONSTRAINT "<iframe>" REFERENCES "<img src=x>", "größe" real);
INSERT INTO "<img src=x>"
SELECT i, (ARRAY['<script>alert(1)</script>', '&lt;東京', E'bell\\x07'])[1 + i % 3]
FROM generate_series(1, 3000) AS i;
INSERT INTO "</style>" SELECT 1 + i / 2, sqrt(i) FROM generate_series(1, 5000) AS i;
"""


class Page(HTMLParser):
    def __init__(self, source):
        super().__init__()
        self.tags, self.attributes, self.texts = set(), set(), []
        self.feed(source)

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.attributes.update(attrs)

    def handle_data(self, data):
        self.texts.append(data)


@pytest.fixture(scope="module")
def mirrored(cluster, synthesize):
    with cluster.database("extension") as connection:
        connection.execute(HOSTILE)
        synthesize(connection, eps=3)
        yield connection


@pytest.fixture(scope="module")
def source(mirrored):
    return value(mirrored, "SELECT privlava.report('public')")


def test_names_and_values_stay_text(source):
    page = Page(source)
    assert not page.tags & {"script", "img", "iframe"}
    assert "onclick" not in dict(page.attributes)
    shown = {'"<img src=x>"', 'a" onclick="x', "größe", "<script>alert(1)</script>", "&lt;東京"}
    assert shown | {"bell\\x07"} <= set(page.texts)


def test_the_page_needs_nothing_else(source):
    page = Page(source)
    assert source.isascii()
    assert "svg" in page.tags
    assert all(link.startswith("#") for name, link in page.attributes if name in ("href", "src"))
    assert "url(" not in source


def test_the_warning_and_the_summary_come_first_and_the_budget_last(source):
    texts = Page(source).texts
    order = ["Not private. ", "Summary", "ε = 3", "Tables, worst first", "Real against synthetic"]
    places = [texts.index(text) for text in [*order, "Where the budget went", "By purpose"]]
    assert places == sorted(places)


def test_the_page_shows_what_evaluate_returns(mirrored, source):
    mean = "SELECT avg(distance) FROM privlava.evaluate('public') WHERE kind = 'column'"
    texts = Page(source).texts
    assert texts[texts.index("Columns") + 1] == f"{value(mirrored, mean):.1%}"


def test_judging_a_mirror_needs_no_write_and_says_that_it_is_exact(mirrored, cluster):
    notices = []
    with cluster.connect(mirrored.info.dbname) as connection:
        connection.add_notice_handler(lambda notice: notices.append(notice.message_primary))
        connection.execute("SET default_transaction_read_only = on")
        connection.execute("SELECT privlava.report('public'); SELECT privlava.evaluate('public')")
    assert len(notices) == 2
    assert all("not private" in notice for notice in notices)


@pytest.mark.parametrize("call", ["report('public')", "evaluate('public')", "plan('public', 1)"])
@pytest.mark.parametrize("attributes", ["", "IN ROLE privlava_curator"])
def test_exact_figures_need_a_curator_who_can_read_the_source(mirrored, cluster, call, attributes):
    role = cluster.role(attributes=attributes)
    with (
        cluster.connect(mirrored.info.dbname, role) as connection,
        pytest.raises(psycopg.errors.InsufficientPrivilege),
    ):
        connection.execute(f"SELECT privlava.{call}")
