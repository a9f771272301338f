"""Ways in which code can read data without naming the table that holds it."""

import re

from privlava_pg.catalog.names import clipped
from privlava_pg.catalog.objects.mentions import SEQUENCE_FUNCTIONS, sequence_argument
from privlava_pg.catalog.records import Record
from privlava_pg.catalog.tokens import Token, at, tokenize, words

# Built-in functions that run a query given as text, or read files, large objects or statistics.
_READING = re.compile(
    r"(query|table|schema|database|cursor)_to_xml\w*|ts_stat|ts_rewrite|set_config|currtid2|loread"
    r"|lo_(get|open|import|export)|(brin|gin)_(summarize|desummarize|clean)\w*"
    r"|pg_(?!(typeof|column_size|size_pretty|size_bytes|backend_pid|current_xact_id|has_role"
    r"|input_is_valid|collation_for|client_encoding|advisory_\w+|try_advisory_\w+)$)\w+"
)
_UNREADABLE_STATEMENTS = frozenset(
    {"alter", "call", "copy", "create", "do", "explain", "fetch", "load", "reset", "set"}
)
_BEFORE_STATEMENT = frozenset({"", ";", "begin", "then", "else", "loop", "query"})
_UNREADABLE_SETTINGS = frozenset({"role", "session_authorization", "standard_conforming_strings"})

# Extensions that ship with PostgreSQL and have no function that reads a table.
_SELF_CONTAINED = words(
    "btree_gin btree_gist citext cube earthdistance fuzzystrmatch hstore intarray isn ltree pg_trgm"
    " pgcrypto seg unaccent uuid-ossp"
)


def extension_hazard(record: Record) -> str | None:
    if record["is_self_contained"] or record["extension"] in _SELF_CONTAINED:
        return None
    return "belongs to an extension and may read tables"


def cast_hazard(record: Record) -> str | None:
    """A cast belongs to no schema, so the copy would still go through the source's function."""
    if not record["casts"]:
        return None
    text = f"{record['statements'][0]} {record['details'].get('query')}"
    unnamed = set(record["casts"]) - {token.name for token in tokenize(text)}
    return "uses a cast that was made with CREATE CAST" if unnamed else None


def function_hazard(details: Record) -> str | None:
    """Why the tables that a function's body reads cannot be told from its text, if so."""
    if details["language"] not in ("sql", "plpgsql"):
        return f"is written in {details['language']}, which privlava cannot inspect"
    if settings := _UNREADABLE_SETTINGS.intersection(details["settings"]):
        return f"sets {min(settings)}"
    tokens = tokenize(details["body"] or "")
    for index, token in enumerate(tokens):
        if token.kind == "escaped":
            return "has a name with Unicode escapes"
        if token.name and token.name != clipped(token.name):
            return "has a name that is too long"
        if token.keyword == "execute" and at(tokens, index - 1).text != ".":
            return "runs SQL that it builds with EXECUTE"
        if _starts_unreadable_statement(tokens, index):
            return f"runs a {token.keyword.upper()} statement"
    return call_hazard(details["body"] or "", deparsed=False)


def call_hazard(sql: str, *, deparsed: bool = True) -> str | None:
    """The first call of a built-in function that reads something which is not named."""
    tokens = tokenize(sql)
    for index, token in enumerate(tokens):
        name = token.name or ""
        reads = _READING.fullmatch(name) and name != "pg_catalog"
        unnamed = name in SEQUENCE_FUNCTIONS and sequence_argument(tokens, index) is None
        if (reads or unnamed) and _calls_built_in(tokens, index, deparsed):
            return f"calls {name}" + (" on a sequence that it does not name" if unnamed else "")
    return None


def _calls_built_in(tokens: list[Token], index: int, deparsed: bool) -> bool:
    if at(tokens, index - 1).text != ".":
        return at(tokens, index + 1).text == "("
    # Written by hand, (argument).function is a call too.
    return not deparsed or at(tokens, index - 2).name == "pg_catalog"


def _starts_unreadable_statement(tokens: list[Token], index: int) -> bool:
    following = at(tokens, index + 1)
    return (
        tokens[index].keyword in _UNREADABLE_STATEMENTS
        and at(tokens, index - 1).keyword in _BEFORE_STATEMENT
        and (following.kind in ("word", "quoted", "string") or following.text == "(")
        and following.keyword not in ("else", "end", "when")  # a column in a CASE
    )
