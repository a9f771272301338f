"""Session settings that would otherwise change what a statement means or returns."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from privlava_pg.database.interface import Database
from privlava_pg.database.sql import array_text

PINNED = {
    "search_path": "pg_catalog, pg_temp",
    "TimeZone": "UTC",
    "DateStyle": "ISO, YMD",
    "IntervalStyle": "postgres",
    "extra_float_digits": "3",
    "bytea_output": "hex",
    "lc_monetary": "C",
    "lc_numeric": "C",
    "lc_time": "C",
    "standard_conforming_strings": "on",
    "quote_all_identifiers": "off",
    "array_nulls": "on",
    "transform_null_equals": "off",
    "xmloption": "content",
    "synchronize_seqscans": "off",
    "jit": "off",
    # A policy that would hide rows then raises an error, as it does for pg_dump.
    "row_security": "off",
}

# These run under the caller's search_path, so every name in them is qualified.
_READ = """
SELECT pg_catalog.current_setting(name, true) AS value
FROM pg_catalog.unnest($1::pg_catalog.text[]) AS name
"""
_WRITE = """
SELECT pg_catalog.set_config(name, value, true) AS value
FROM ROWS FROM (pg_catalog.unnest($1::pg_catalog.text[]), pg_catalog.unnest($2::pg_catalog.text[]))
  AS setting (name, value)
"""


@contextmanager
def pinned(db: Database, settings: Mapping[str, str] = PINNED) -> Iterator[None]:
    """Apply settings for a block. If it raises, the rollback that follows restores them."""
    names = array_text(settings)
    before = [value for (value,) in db.query(_READ, [names])]
    db.query(_WRITE, [names, array_text(settings.values())])
    yield
    db.query(_WRITE, [names, array_text(before)])
