"""One unit moves no answer by more than it declares. The stores agree, so one of them serves."""

from functools import cache

import numpy as np
import pytest

from privlava_pg.graphical.estimates import Estimate
from privlava_pg.noise.figures import ONE, ExactScores
from tests.count.questions import answers
from tests.count.towns import A, B, cached, random_record, record, town


def _alike(persons, visits):
    """A house whose rows all fall in one cell, which is the worst case for the L2 norm."""
    members = [
        record("person", 2, 4, visit=[record("visit", 2, 4) for _ in range(visits)])
        for _ in range(persons)
    ]
    return record("house", 2, 4, person=members, pet=[record("pet", 2, 4)])


UNITS = {
    "a single line": _alike(1, 1),
    "pairs": _alike(2, 2),
    "at the limits": _alike(3, 2),
    "huge groups": _alike(60, 30),
    "varied": random_record("house", np.random.default_rng(0), [5]),
    "a rare leader": record("house", person=[record("person", 2), record("person")]),
    "no members": record("house"),
    "an ownerless person": _alike(1, 2).groups["person"][0],
    "an ownerless visit": record("visit", 1),
}
TOWNS = {"empty": [], "mixed": town(0, houses=8)}


@cache
def _without(name, preset):
    return answers(cached(TOWNS[name]), preset)


def _share(before, after):
    """How much of its sensitivity a change takes."""
    change = np.abs(after.values - before.values).astype(float)
    if isinstance(before, ExactScores):
        return (change / before.sensitivities).max()
    return np.linalg.norm(change) / before.sensitivity


@pytest.mark.parametrize("preset", ["default", "paper"])
@pytest.mark.parametrize("name", TOWNS)
@pytest.mark.parametrize("unit", UNITS)
def test_a_unit_moves_each_answer_by_at_most_its_sensitivity(unit, name, preset):
    before = _without(name, preset)
    after = answers(cached([UNITS[unit], *TOWNS[name]]), preset)
    shares = {question: _share(before[question], after[question]) for question in before}
    assert {question for question, share in shares.items() if share > 1} == set()
    assert any(shares.values())


def test_the_bounds_are_tight():
    before = _without("empty", "default")
    after = answers(cached([UNITS["pairs"]]), "default")
    for question in [("sizes", "visit"), ("local", "visit", (B, A)), ("errors", "person")]:
        assert _share(before[question], after[question]) > 0.99
    leaders = answers(cached([UNITS["a rare leader"]]), "default")["leaders", "person"]
    assert _share(before["leaders", "person"], leaders) > 0.95


def test_a_dependence_can_move_by_nearly_two_units_and_no_more():
    crowd = [record("house") for _ in range(500)]
    before, after = (
        cached(units).dependences("house", [(A, B)]) for units in (crowd, [*crowd, _alike(0, 0)])
    )
    assert 0.99 < _share(before, after) <= 1


def test_a_scaled_estimate_can_move_by_two_units_and_no_more():
    estimates = {(A, B): Estimate(np.eye(3, 5)[[0, 0, 0]], drawn=(1,))}
    before, after = (cached(units).errors("house", estimates) for units in ([], [_alike(0, 0)]))
    assert 1.99 * ONE < (after.values - before.values)[0] <= before.sensitivity


@pytest.mark.parametrize("preset", ["default", "paper"])
def test_the_order_of_units_changes_no_answer(preset):
    after = answers(cached(TOWNS["mixed"][::-1]), preset)
    for question, answer in _without("mixed", preset).items():
        np.testing.assert_array_equal(after[question].values, answer.values)
