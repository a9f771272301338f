"""The noise itself, measured. Each tolerance is at least six standard errors."""

import math

import numpy as np
import pytest
from scipy.special import ndtr

from privlava_pg.noise.accountant import Accountant
from privlava_pg.noise.figures import ONE, Exact, ExactCategories, ExactScores, Label
from privlava_pg.noise.samplers import Samplers

LABEL = Label("test", "t")


def test_gaussian_noise_has_the_stated_scale_and_shape():
    exact = Exact(np.full((200, 100), 7 * ONE), 2 * ONE)
    noisy = Accountant(10, 1e-8).gaussian(exact, 0.02, LABEL)
    errors = (noisy.values - 7) / 10
    assert noisy.sigma == pytest.approx(10)
    assert errors.shape == (200, 100)
    assert errors.mean() == pytest.approx(0, abs=0.05)
    assert errors.std() == pytest.approx(1, abs=0.035)
    assert (np.abs(errors) > 2).mean() == pytest.approx(2 * ndtr(-2), abs=0.01)
    assert np.mean(errors[1:] * errors[:-1]) == pytest.approx(0, abs=0.05)


def test_two_accountants_never_draw_the_same_noise():
    exact = Exact(np.zeros(4, np.int64), ONE)
    first, second = (Accountant(1, 1e-8).gaussian(exact, 1e-3, LABEL) for _ in range(2))
    assert (first.values != second.values).any()


def test_noisy_max_picks_as_the_exponential_mechanism_does():
    # At ρ = 1/2, ε = 2, and a lead of one sensitivity gives odds of e. Permute-and-flip, which
    # has no bound of ε² / 8, would pick the leader 82% of the time and not 73%.
    accountant, scores = Accountant(1e5, 1e-8), ExactScores(np.array([0, ONE]), ONE)
    picks = [accountant.select(scores, 1, 0.5, LABEL)[0] for _ in range(2000)]
    assert np.mean(picks) == pytest.approx(math.e / (1 + math.e), abs=0.06)


def test_the_best_scores_come_first():
    scores = ExactScores(np.array([2, 9, 0, 5]) * 1000 * ONE, ONE)
    assert Accountant(10, 1e-8).select(scores, 3, 0.5, LABEL) == [1, 3, 0]


class Watching(Samplers):
    def threshold(self, release, weights, scale, cut):
        self.offered, self.scale, self.cut = weights, scale, cut
        return super().threshold(release, weights, scale, cut)


@pytest.mark.parametrize("per_unit", [1, ONE])
@pytest.mark.parametrize("multiplier", [1, 7])
@pytest.mark.parametrize("rho", [1e-6, 0.01, 1e4])
def test_the_heaviest_values_that_one_neighbour_lacks_pass_with_chance_delta(
    per_unit, multiplier, rho
):
    floors, samplers = [], Watching()
    accountant = Accountant(1e5, 1e-8, samplers)
    accountant.multiplier = multiplier

    def count(floor):
        floors.append(floor)
        return ExactCategories({"at the floor": floor, "above it": floor + 1}, per_unit)

    accountant.threshold(count, rho, 1e-10, LABEL)
    assert list(samplers.offered) == ["above it"]
    climb = samplers.cut - floors[0] - multiplier * ONE
    chance = per_unit * multiplier * ndtr(-(climb - 1) / samplers.scale)
    assert 0.99e-10 < chance <= 1e-10


def test_the_measured_tail_of_the_threshold_is_its_delta():
    def count(floor):
        return ExactCategories({f"{n}": floor + ONE for n in range(20_000)}, 1)

    released = Accountant(10, 0.1).threshold(count, 0.1, 0.02, LABEL)
    assert len(released.weights) / 20_000 == pytest.approx(0.02, abs=0.006)
    assert min(released.weights.values()) >= released.threshold


def test_released_values_are_noisy_and_in_an_order_that_tells_nothing():
    weights = {"c": 900 * ONE, "rare": ONE, "a": 700 * ONE, "b": 800 * ONE}
    released = Accountant(10, 1e-12).threshold(
        lambda floor: ExactCategories(weights, 1), 0.1, 1e-13, LABEL
    )
    assert list(released.weights) == ["a", "b", "c"]
    assert list(released.weights.values()) == pytest.approx([700, 800, 900], abs=20)
    assert list(released.weights.values()) != [700, 800, 900]
