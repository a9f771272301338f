"""Calls the SQL functions that read the catalog."""

import json
from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from privlava_pg.database.interface import Database
from privlava_pg.database.sql import array_text

Record = dict[str, Any]
"""One row of a catalog function. OIDs are strings."""


def fetch(db: Database, call: str, *arguments: str) -> list[Record]:
    """The rows of a call such as `catalog_tables($1::name)`, in no particular order."""
    rows = db.query(f"SELECT to_json(r)::text FROM (SELECT * FROM privlava._{call}) r", arguments)
    return [json.loads(text) for (text,) in rows]


def fetch_for(db: Database, function: str, oids: Iterable[str]) -> list[Record]:
    """The rows of a function that takes an array of OIDs."""
    return fetch(db, f"{function}($1::oid[])", array_text(oids))


def grouped(records: Iterable[Record], field: str) -> defaultdict[str, list[Record]]:
    """The records by a field, each list sorted by name: OIDs differ after a dump and restore."""
    groups = defaultdict(list)
    for record in sorted(records, key=lambda record: record["name"]):
        groups[record[field]].append(record)
    return groups
