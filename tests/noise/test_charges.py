"""What the accountant charges, against OpenDP's own privacy maps, and what it refuses."""

import math

import numpy as np
import pytest
from opendp import measurements

from privlava_pg.noise.accountant import Accountant
from privlava_pg.noise.figures import ONE, Exact, ExactCategories, ExactScores, Label
from tests.support.runs import refused

LABEL = Label("test", "t")
ZEROS = np.zeros(8, np.int64)


@pytest.fixture
def built(monkeypatch):
    """The OpenDP measurements that the samplers really use."""
    made = []
    for name in ("make_gaussian", "make_noisy_top_k"):

        def keep(*given, make=getattr(measurements, name), **named):  # noqa: B008
            made.append(make(*given, **named))
            return made[-1]

        monkeypatch.setattr(measurements, name, keep)
    return made


def one_value(floor):
    return ExactCategories({"a": floor + 1}, 1)


RELEASES = {
    "gaussian": lambda a, rho: a.gaussian(Exact(ZEROS, ONE), rho, LABEL),
    "noisy max": lambda a, rho: a.select(ExactScores(ZEROS, ONE), 1, rho, LABEL),
    "top three": lambda a, rho: a.select(ExactScores(ZEROS, ONE), 3, rho, LABEL),
    "more picks than scores": lambda a, rho: a.select(ExactScores(ZEROS, ONE), 99, rho, LABEL),
    "threshold": lambda a, rho: a.threshold(one_value, rho, 1e-12, LABEL),
}
each_release = pytest.mark.parametrize("release", RELEASES.values(), ids=RELEASES)


@each_release
@pytest.mark.parametrize("multiplier", [1, 7])
@pytest.mark.parametrize("rho", [1e-7, 0.013, 50.0])
def test_the_charge_is_what_opendp_says_the_noise_costs(built, release, multiplier, rho):
    accountant = Accountant(200, 1e-8)
    accountant.multiplier = multiplier
    release(accountant, rho)
    [measurement], [entry] = built, accountant.releases
    assert rho * (1 - 1e-9) < measurement.map(multiplier * ONE) <= rho
    assert (entry.rho, entry.sensitivity) == (rho, multiplier)
    assert accountant.remaining == pytest.approx(accountant.rho - rho)


def test_noise_follows_the_largest_sensitivity(built):
    accountant = Accountant(10, 1e-8)
    accountant.gaussian(Exact(ZEROS, 3 * ONE), 0.1, LABEL)
    accountant.select(ExactScores(ZEROS, np.linspace(0, 3 * ONE, len(ZEROS))), 1, 0.1, LABEL)
    assert [measurement.map(3 * ONE) for measurement in built] == pytest.approx([0.1, 0.1])


@each_release
def test_an_overdraft_is_refused_before_any_noise_is_drawn(built, release):
    accountant = Accountant(1, 1e-8)
    release(accountant, 0.75 * accountant.rho)
    with refused("XX000", "the budget cannot pay"):
        release(accountant, 0.2501 * accountant.rho)
    assert len(built) == len(accountant.releases) == 1
    release(accountant, accountant.remaining)
    assert accountant.remaining == pytest.approx(0, abs=1e-15)


@each_release
@pytest.mark.parametrize("rho", [0.0, -1.0, math.nan, math.inf])
def test_a_cost_that_is_not_a_positive_number_is_refused(built, release, rho):
    accountant = Accountant(1, 1e-8)
    with refused("XX000", "the budget cannot pay"):
        release(accountant, rho)
    assert (built, accountant.releases, accountant.remaining) == ([], [], accountant.rho)


@pytest.mark.parametrize("sensitivity", [0.0, -1.0, math.nan])
def test_a_sensitivity_that_would_switch_the_noise_off_is_refused(sensitivity):
    with refused("XX000"):
        Accountant(1, 1e-8).gaussian(Exact(ZEROS, sensitivity), 1e-3, LABEL)


@pytest.mark.parametrize("share", [0.41, 0.0, -0.1, math.nan])
def test_thresholds_cannot_overdraw_delta(share):
    accountant = Accountant(1, 1e-8)
    accountant.threshold(one_value, 1e-4, 0.6 * accountant.threshold_delta, LABEL)
    with refused("XX000", "the budget cannot pay"):
        accountant.threshold(one_value, 1e-4, share * accountant.threshold_delta, LABEL)


@each_release
def test_noise_too_large_for_the_integers_is_refused(release):
    with refused("22023", "eps is too small"):
        release(Accountant(1, 1e-8), 1e-30)


def test_figures_that_are_not_integers_are_refused():
    with pytest.raises(TypeError):
        Accountant(1, 1e-8).gaussian(Exact(np.array([0.5]), ONE), 1e-3, LABEL)


def test_exact_figures_do_not_print_their_values():
    values = np.array([424242])
    figures = Exact(values, ONE), ExactScores(values, ONE), ExactCategories({"x": 424242}, 1)
    assert "424242" not in repr(figures)
