"""The census workload of the paper's section 7.2.

A query counts the households of one size that meet a predicate, and in which one or two distinct
persons each meet a predicate of their own. The sets of values are so large that all conditions
together would select a fifth of uniform data.
"""

from dataclasses import dataclass
from itertools import product
from statistics import fmean

import numpy as np

from benchmarks.data.survey import Survey
from privlava_pg.arrays import Bools, Ints

SELECTIVITY = 0.2
FLOOR = 0.01  # of all households: the least that an error is divided by

Predicate = dict[int, Ints]  # the accepted codes, by column


@dataclass(frozen=True)
class Query:
    size: int
    household: Predicate
    persons: tuple[Predicate, ...]


class Workload:
    """Seeded queries with their true answers: as many for one person as for two, and as many
    with one condition in each predicate as with two."""

    def __init__(self, real: Survey, max_size: int, queries: int = 10_000):
        rng = np.random.default_rng(2023)
        kinds = list(product(range(1, min(2, max_size) + 1), (1, 2)))
        domains = real.households.max(axis=0) + 1, real.persons.max(axis=0) + 1
        self._queries = [
            _draw(rng, *domains, max_size, *kinds[index % len(kinds)]) for index in range(queries)
        ]
        self._truth = answer(real, self._queries)
        self._floor = FLOOR * len(real.households)

    def error(self, synthetic: Survey) -> float:
        """The mean relative error."""
        found = answer(synthetic, self._queries)
        return fmean(np.abs(found - self._truth) / np.maximum(self._truth, self._floor))


def answer(survey: Survey, queries: list[Query]) -> Ints:
    strata = {size: _stratum(survey, size) for size in {query.size for query in queries}}
    return np.array([_count(query, *strata[query.size]) for query in queries])


def _draw(
    rng: np.random.Generator,
    household_domains: Ints,
    person_domains: Ints,
    max_size: int,
    persons: int,
    conditions: int,
) -> Query:
    share = SELECTIVITY ** (1 / (conditions * (persons + 1)))

    def predicate(domains: Ints) -> Predicate:
        return {
            column: rng.permutation(domains[column])[: max(1, int(share * domains[column]))]
            for column in rng.permutation(len(domains))[:conditions]
        }

    return Query(
        size=int(rng.integers(persons, max_size, endpoint=True)),
        household=predicate(household_domains),
        persons=tuple(predicate(person_domains) for _ in range(persons)),
    )


def _stratum(survey: Survey, size: int) -> tuple[Ints, Ints]:
    """The households of one size, by column, and their persons, by column and seat."""
    sizes = survey.sizes
    chosen = np.flatnonzero(sizes == size)
    seats = (np.cumsum(sizes) - sizes)[chosen] + np.arange(size)[:, None]
    members = np.argsort(survey.owners, kind="stable")[seats]
    return survey.households[chosen].T.copy(), np.moveaxis(survey.persons[members], 2, 0).copy()


def _count(query: Query, households: Ints, persons: Ints) -> int:
    first, *others = (_holds(predicate, persons) for predicate in query.persons)
    ways = first.sum(axis=0, dtype=np.int32)
    for second in others:
        same_person = (first & second).sum(axis=0, dtype=np.int32)
        ways = ways * second.sum(axis=0, dtype=np.int32) - same_person
    return int(np.count_nonzero(_holds(query.household, households) & (ways > 0)))


def _holds(predicate: Predicate, columns: Ints) -> Bools:
    result = np.ones(columns.shape[1:], np.bool_)
    for column, codes in predicate.items():
        # The last entry stands for every code that is too high to be accepted.
        accepted = np.bincount(codes, minlength=codes.max() + 2).astype(np.bool_)
        result &= accepted.take(columns[column], mode="clip")
    return result
