import numpy as np
import pytest
from scipy.stats import norm

from privlava_pg.graphical.marginals import Marginal, Term
from privlava_pg.learn.shrinkage import shrink


def shrunk(values, expected, sigma):
    scope = tuple(Term(f"x{axis}", size) for axis, size in enumerate(values.shape))
    return shrink(Marginal(scope, values, sigma), expected).values


def test_shrinkage_removes_noise_and_keeps_surprises():
    rng = np.random.default_rng(4)
    expected = rng.uniform(5, 60, 200)
    truth = expected.copy()
    truth[0] = 2000
    noisy = rng.normal(truth, 30)
    found = shrunk(noisy, expected, 30)
    assert np.abs(found - truth).sum() < np.abs(noisy - truth).sum() / 2
    assert found[0] == pytest.approx(2000, abs=150)


def test_noise_in_an_empty_tail_does_not_raise_a_mean():
    codes = np.arange(32)
    truth = 20_000 * norm.pdf(codes, codes[:, None], 1.5)
    independent = np.outer(truth.sum(1), truth.sum(0)) / truth.sum()
    noisy = np.random.default_rng(5).normal(truth, 60)
    amounts = 1.2**codes

    def error(values):
        means = [each[:8] @ amounts / each[:8].sum(1) for each in (values, truth)]
        return np.abs(means[0] / means[1] - 1).mean()

    assert error(noisy.clip(0)) > 0.5
    assert error(shrunk(noisy, independent, 60)) < 0.05


def test_a_lone_cell_among_empty_neighbours_stays_if_it_is_clear_of_the_noise():
    truth = 1000 * np.eye(20)[np.random.default_rng(6).permutation(20)]
    found = shrunk(np.random.default_rng(7).normal(truth, 30), np.full(truth.shape, 50.0), 30)
    np.testing.assert_allclose(found, truth, atol=150)


def test_a_cell_too_faint_to_measure_keeps_what_the_model_expected():
    expected = np.append(np.full(20, 2000.0), np.full(20, 4.0))
    found = shrunk(np.random.default_rng(8).normal(expected, 30), expected, 30)
    assert found[25:].mean() == pytest.approx(4, abs=3)
