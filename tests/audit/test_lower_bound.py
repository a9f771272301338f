"""The statistics of `make audit`, on mechanisms whose true ε is known."""

import math

import numpy as np
import pytest

from benchmarks.audit import game
from benchmarks.audit.attack import Observation, choose_test
from benchmarks.audit.bound import lower_bound


def test_a_perfect_test_gives_the_closed_form():
    rate = 0.025 ** (1 / 100)
    assert lower_bound(100, 0, 100, 0) == pytest.approx(math.log(rate / (1 - rate)))


def test_the_bound_on_randomized_response_is_tight_and_seldom_too_high():
    rng, truth = np.random.default_rng(0), 1 / (1 + math.exp(-1))
    hits, alarms = (rng.binomial(5000, rate, 2000) for rate in (truth, 1 - truth))
    bounds = lower_bound(hits, alarms, 5000, 0)
    assert (bounds > 1).mean() < 0.05
    assert np.median(bounds) > 0.9


def test_delta_excuses_rare_hits():
    assert lower_bound(100, 0, 10_000, 0) > 2
    assert lower_bound(100, 0, 10_000, 0.01) <= 0


def played(rng, shift, runs):
    """Runs that release four counts with noise 1, which the canary moves by `shift`."""
    exact = dict.fromkeys("abcd", (shift, 1.0))
    return [
        Observation({key: rng.normal(shift) for key in exact} | {"rows": rng.normal()}, exact)
        for _ in range(runs)
    ]


@pytest.mark.parametrize(("shift", "least", "most"), [(0, -np.inf, 0), (1, 1.5, 5), (9, 4.8, 5)])
def test_the_attack_finds_as_much_as_the_noise_lets_through(shift, least, most):
    rng = np.random.default_rng(0)
    test = choose_test(played(rng, 0, 30), played(rng, shift, 30), 0)
    hits, alarms = (test.positives(played(rng, moved, 500)) for moved in (shift, 0))
    assert least < lower_bound(hits, alarms, 500, 0) <= most


def test_the_planted_bug_lets_the_canary_weigh_as_much_as_its_rows(connection, backend):
    def heaviest():
        seen = game.observe(connection, backend, "present", eps=1.6).exact
        urgent = (key for key in seen if key[0][0].columns == ("urgent",) and key[2] == 1)
        return max(seen[key][0] for key in urgent)

    game.load(connection)
    assert 0.99 < heaviest() <= 1
    with game.planted_bug():
        assert heaviest() == 500
