"""Coded surveys: household(id, codes...) and person(id, household_id, codes...)."""

import gzip
import shutil
import subprocess
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from psycopg import Connection

from privlava_pg.arrays import Ints
from privlava_pg.database.sql import identifier, identifiers

_KEYS = {"household": ("id",), "person": ("id", "household_id")}


@dataclass(frozen=True)
class Survey:
    """Each table as a matrix with a row for each of its rows, and without its keys."""

    households: Ints
    persons: Ints
    owners: Ints  # each person's row in `households`

    @property
    def sizes(self) -> Ints:
        return np.bincount(self.owners, minlength=len(self.households))


def load_dump(dsn: str, path: Path) -> None:
    """Restore a plain SQL dump, gzipped or not."""
    command = ["psql", "-X", "-q", "-v", "ON_ERROR_STOP=1", "-d", dsn]
    with (
        gzip.open(path) if path.suffix == ".gz" else path.open("rb") as dump,
        subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL) as psql,
    ):
        assert psql.stdin is not None
        shutil.copyfileobj(dump, psql.stdin)
    if psql.returncode:
        raise SystemExit(f"psql could not restore {path}")


def read(connection: Connection, schema: str) -> Survey:
    households, persons = (
        read_matrix(connection, identifier(schema, table), [*keys, *codes(connection, table)])
        for table, keys in _KEYS.items()
    )
    by_key = np.argsort(households[:, 0])
    owners = by_key[np.searchsorted(households[:, 0], persons[:, 1], sorter=by_key)]
    return Survey(households[:, 1:].astype(np.int16), persons[:, 2:].astype(np.int16), owners)


def read_matrix(connection: Connection, relation: str, columns: list[str]) -> Ints:
    statement = f"COPY (SELECT {identifiers(columns)} FROM {relation}) TO STDOUT"
    with connection.cursor().copy(statement) as copy:
        text = b"".join(bytes(line) for line in copy)
    return np.fromstring(text, np.int64, sep=" ").reshape(-1, len(columns))


def codes(connection: Connection, table: str) -> list[str]:
    """The names of a table's columns, other than its keys."""
    columns = connection.execute(f"SELECT * FROM public.{table} LIMIT 0").description or []
    return [column.name for column in columns if column.name not in _KEYS[table]]


def copy(connection: Connection, source: str, target: str, times: int = 1) -> None:
    """Copy a survey `times` over into a new schema, with its keys, in the quickest plain way."""
    [(step,)] = connection.execute(f"""
        SELECT 1 + greatest((SELECT max(id) FROM {source}.household),
                            (SELECT max(id) FROM {source}.person))""")
    with connection.transaction():
        connection.execute(f"CREATE SCHEMA {target}")
        for table, keys in _KEYS.items():
            others = identifiers(codes(connection, table))
            connection.execute(
                f"CREATE TABLE {target}.{table} (LIKE {source}.{table} INCLUDING CONSTRAINTS)"
            )
            for turn in range(times):
                shifted = ", ".join(f"{key} + {turn * step}" for key in keys)
                connection.execute(f"""
                    INSERT INTO {target}.{table} ({identifiers(keys)}, {others})
                    SELECT {shifted}, {others} FROM {source}.{table}""")
            connection.execute(f"ALTER TABLE {target}.{table} ADD PRIMARY KEY (id)")
        connection.execute(f"""
            ALTER TABLE {target}.person
                ADD FOREIGN KEY (household_id) REFERENCES {target}.household;
            ANALYZE {target}.household, {target}.person""")
