"""The two baselines for a survey. A column's domain, 0 to its largest code, is public."""

from dataclasses import dataclass

import numpy as np

from benchmarks.baselines.pieces import Budget, draw_sizes, synthesize_alone
from benchmarks.data import survey
from benchmarks.data.survey import Survey
from benchmarks.harness import Database
from privlava_pg.arrays import Ints
from privlava_pg.database.sql import identifier

_LARGEST_HOUSEHOLD = 64


@dataclass(frozen=True)
class _Column:
    sql: str
    largest: int


def apart(database: Database, real: Survey, eps: float, delta: float) -> Survey:
    """Synthesize each table alone, and deal the persons out to the households at random."""
    rng = np.random.default_rng()
    budget = Budget(eps, delta, tables=2, keys=1)
    of_household, of_person = _columns(database, real)
    households = _alone(database, of_household, "household h", budget, grouped=False)
    persons = _alone(database, of_person, "person p", budget, grouped=True)
    sizes = draw_sizes(_histogram(real, budget), len(households), rng)
    dealt = np.resize(rng.permutation(len(persons)), sizes.sum())
    return Survey(households, persons[dealt], np.repeat(np.arange(len(sizes)), sizes))


def joined(database: Database, real: Survey, eps: float, delta: float) -> Survey:
    """Synthesize the join, sort it, and cut it into households that take after one member."""
    rng = np.random.default_rng()
    budget = Budget(eps, delta, tables=1, keys=1)
    of_household, of_person = _columns(database, real)
    join = "household h JOIN person p ON p.household_id = h.id"
    rows = _alone(database, of_household + of_person, join, budget, grouped=True)
    rows = rows[np.lexsort(rows.T[::-1])]
    histogram = _histogram(real, budget)
    mean_size = np.average(np.arange(len(histogram)), weights=histogram)
    sizes = draw_sizes(histogram, round(len(rows) / mean_size), rng)
    sizes = sizes[sizes.cumsum() <= len(rows)]
    member = sizes.cumsum() - sizes + (rng.random(len(sizes)) * sizes).astype(np.int64)
    return Survey(
        rows[np.minimum(member, len(rows) - 1), : len(of_household)],
        rows[: sizes.sum(), len(of_household) :],
        np.repeat(np.arange(len(sizes)), sizes),
    )


def _histogram(real: Survey, budget: Budget) -> Ints:
    # A household is one group, so it adds 1 to one cell.
    return budget.noisy_histogram(real.sizes, _LARGEST_HOUSEHOLD, sensitivity=1)


def _columns(database: Database, real: Survey) -> tuple[list[_Column], list[_Column]]:
    with database.connect() as connection:

        def of(table: str, rows: Ints) -> list[_Column]:
            pairs = zip(survey.codes(connection, table), rows.max(axis=0), strict=True)
            return [_Column(identifier(table[0], name), largest) for name, largest in pairs]

        return of("household", real.households), of("person", real.persons)


def _alone(
    database: Database, columns: list[_Column], source: str, budget: Budget, *, grouped: bool
) -> Ints:
    named = {f"c{index}": column for index, column in enumerate(columns)}
    items = [f"{column.sql} AS {name}" for name, column in named.items()]
    items += ["p.household_id AS unit"] if grouped else []
    checks = [f"{name} BETWEEN 0 AND {column.largest}" for name, column in named.items()]
    select = f"SELECT {', '.join(items)} FROM {source}"
    table = synthesize_alone(database, "alone", select, checks, budget, grouped=grouped)
    with database.connect() as connection:
        return survey.read_matrix(connection, table, list(named)).astype(np.int16)
