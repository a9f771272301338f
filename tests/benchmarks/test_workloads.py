"""The benchmark's yardsticks, against slow and plain versions of them."""

from collections import Counter
from itertools import permutations

import numpy as np
import pytest

from benchmarks import page
from benchmarks.baselines.pieces import SIZES_SHARE, Budget, draw_sizes
from benchmarks.data.survey import Survey
from benchmarks.workloads.census import Query, Workload, answer
from benchmarks.workloads.distances import distances
from benchmarks.workloads.tpch import relative_error
from privlava_pg.noise.accountant import Accountant


def random_survey(seed):
    rng = np.random.default_rng(seed)
    return Survey(
        rng.integers(3, size=(60, 2)), rng.integers(4, size=(150, 1)), rng.integers(60, size=150)
    )


def test_census_queries_count_households_with_distinct_matching_persons():
    survey, rng = random_survey(0), np.random.default_rng(1)

    def holds(predicate, row):
        return all(row[column] in codes for column, codes in predicate.items())

    def slowly(query):
        return sum(
            len(members := survey.persons[survey.owners == index]) == query.size
            and holds(query.household, household)
            and any(
                all(map(holds, query.persons, chosen))
                for chosen in permutations(members, len(query.persons))
            )
            for index, household in enumerate(survey.households)
        )

    queries = [
        Query(size, {1: rng.choice(3, 2)}, tuple({0: rng.choice(4, 2)} for _ in range(persons)))
        for size in [1, 2, 3, 4, 30] * 5
        for persons in (1, 2)
    ]
    expected = [slowly(query) for query in queries]
    assert list(answer(survey, queries)) == expected
    assert max(expected) > 5


def test_the_census_error_is_zero_only_for_the_same_data():
    workload = Workload(random_survey(0), max_size=4, queries=100)
    assert workload.error(random_survey(0)) == 0
    assert workload.error(random_survey(1)) > 0.1


def test_distances_agree_with_counting_pairs_one_by_one():
    def siblings(survey):
        cells = Counter()
        for index, size in enumerate(survey.sizes):
            for pair in permutations(survey.persons[survey.owners == index, 0], 2):
                cells[pair] += 1 / (size - 1)
        return cells

    def between(view):
        real, synthetic = view(random_survey(0)), view(random_survey(1))
        gaps = (real[c] / real.total() - synthetic[c] / synthetic.total() for c in real | synthetic)
        return sum(map(abs, gaps)) / 2

    def cross(column):
        return between(
            lambda s: Counter(zip(s.households[s.owners, column], s.persons[:, 0], strict=True))
        )

    assert distances(random_survey(0), random_survey(1)) == pytest.approx(
        {
            "household": between(lambda survey: Counter(map(tuple, survey.households))),
            "person": 0,
            "cross": (cross(0) + cross(1)) / 2,
            "sibling": between(siblings),
            "fan-out": between(lambda survey: Counter(survey.sizes)),
        }
    )


def test_a_group_that_a_tpch_answer_lacks_is_wholly_wrong():
    assert relative_error({("a", 0): 10, ("b", 0): -4}, {("a", 0): 12, ("c", 0): 1}) == 0.6


@pytest.mark.parametrize("tables", [1, 2])
@pytest.mark.parametrize("eps", [0.1, 3.2])
def test_a_baseline_spends_the_budget_of_one_run(eps, tables):
    whole = Accountant(eps, 1e-6)
    run = Accountant(*Budget(eps, 1e-6, tables, keys=1).per_table)
    assert 0.999 < (tables * run.rho + SIZES_SHARE * whole.rho) / whole.rho <= 1
    assert tables * run.threshold_delta == pytest.approx(whole.threshold_delta)


def test_drawn_sizes_keep_the_histogram():
    sizes = draw_sizes(np.array([10, 0, 30, 60]), 1000, np.random.default_rng(0))
    assert list(np.bincount(sizes)) == [100, 0, 300, 600]


def test_filling_the_page_replaces_only_its_own_place():
    before = "a <!-- x -->old<!-- /x --> b <!-- y -->kept<!-- /y -->"
    assert page.fill(before, "x", r"\1") == before.replace("old", "\n\\1\n")
    with pytest.raises(ValueError, match="no place"):
        page.fill(before, "z", "")
