import numpy as np
import pytest

from privlava_pg.graphical.estimates import Estimate
from privlava_pg.learn.scoring import handicap
from privlava_pg.learn.trials import LARGEST_TRIAL, SMALL_TRIAL, blur, trial_rows


@pytest.mark.parametrize("heaviest", [1, 8])
def test_a_trials_own_sampling_error_does_not_pass_for_an_error_of_the_model(heaviest):
    rng = np.random.default_rng(1)
    total, cells = 1e6, 2000
    weights = 840 // rng.integers(1, heaviest + 1, 64_000)
    counts = np.bincount(rng.integers(cells, size=len(weights)), weights, cells)
    estimate = Estimate(counts * total / weights.sum())
    excused = handicap(estimate, 1.0, blur(weights, total, weights.sum()))
    assert estimate.distance(np.full(cells, total / cells)) == pytest.approx(excused, rel=0.06)


def test_trials_grow_as_noise_falls_within_their_limits():
    sizes = [trial_rows(signal) for signal in (0, 100, 6000, 1e9)]
    assert sizes[0] == sizes[1] == SMALL_TRIAL < sizes[2] < sizes[3] == LARGEST_TRIAL
