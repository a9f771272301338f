"""`privlava.report`: a page with no script, and nothing to fetch."""

from collections.abc import Sequence
from importlib import resources

from privlava_pg.catalog.read import read_schema
from privlava_pg.catalog.schema import Schema
from privlava_pg.database.interface import Database
from privlava_pg.evaluate.compare import compare
from privlava_pg.evaluate.distances import mirror_name
from privlava_pg.evaluate.results import TableEvaluation
from privlava_pg.report import sections
from privlava_pg.report.markup import Content, Markup, render, tag
from privlava_pg.report.spending import Spending, read_spending
from privlava_pg.runs.arguments import check_source
from privlava_pg.version import VERSION

_META = Markup("""<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
""")


def report(db: Database, source: str, target: str | None = None) -> str:
    check_source(db, source)
    schema, mirror = read_schema(db, source), mirror_name(source, target)
    tables = compare(db, schema, mirror)
    db.notice("this report is exact and not private: it is for the curator alone")
    return _page(schema, mirror, tables, read_spending(db, source, mirror))


def _page(
    schema: Schema, mirror: str, tables: Sequence[TableEvaluation], spending: Spending | None
) -> str:
    style = Markup(resources.files(__package__).joinpath("style.css").read_text("ascii"))
    header = tag(
        "header",
        tag("div", tag("small", "privlava report"), tag("h1", schema.name, " → ", mirror)),
        tag(
            "aside",
            tag("b", "Not private. "),
            "This page holds exact figures and real values. It is for the curator alone: ",
            "do not publish it with the mirror.",
        ),
    )
    body: list[Content] = [
        sections.summary(tables, spending),
        sections.worst_tables(tables, schema),
        sections.worst_figures(tables),
        sections.every_column(tables),
        sections.budget(spending),
    ]
    page = tag(
        "html",
        tag("head", _META, tag("title", f"privlava report: {mirror}"), tag("style", style)),
        tag("body", header, tag("main", body), tag("footer", f"privlava {VERSION}")),
        lang="en",
    )
    # As ASCII, the page passes through any database encoding and any client's.
    return f"<!DOCTYPE html>\n{render(page)}\n".encode("ascii", "xmlcharrefreplace").decode()
