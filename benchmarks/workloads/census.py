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
from privlava_pg.arrays import Ints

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


def _stratum(survey: Survey, size: int) -> tuple[list[Ints], list[Ints]]:
    """The households of one size and their persons, as bit sets of households.

    Each column has one set for each code, and a person's column one for each seat as well.
    """
    sizes = survey.sizes
    chosen = np.flatnonzero(sizes == size)
    seats = (np.cumsum(sizes) - sizes)[chosen] + np.arange(size)[:, None]
    members = np.argsort(survey.owners, kind="stable")[seats]
    return (
        [_bit_sets(column[chosen]) for column in survey.households.T],
        [_bit_sets(column[members]) for column in survey.persons.T],
    )


def _bit_sets(codes: Ints) -> Ints:
    return np.packbits(np.equal.outer(np.arange(codes.max(initial=0) + 1), codes), axis=-1)


def _count(query: Query, households: list[Ints], persons: list[Ints]) -> int:
    first, *others = (_holds(predicate, persons) for predicate in query.persons)
    for second in others:
        first_so_far, second_so_far = (np.bitwise_or.accumulate(hits) for hits in (first, second))
        first = (first[1:] & second_so_far[:-1]) | (second[1:] & first_so_far[:-1])
    found = _holds(query.household, households) & np.bitwise_or.reduce(first)
    return int(np.bitwise_count(found).sum())


def _holds(predicate: Predicate, columns: list[Ints]) -> Ints:
    conditions = [
        np.bitwise_or.reduce(columns[column][codes[codes < len(columns[column])]])
        for column, codes in predicate.items()
    ]
    return np.bitwise_and.reduce(conditions)
