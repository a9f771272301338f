"""From (ε, δ) to ρ and back, against the exact Gaussian curve and against OpenDP."""

import math

import pytest
from opendp import combinators, domains, measurements, metrics
from scipy.optimize import brentq
from scipy.special import log_ndtr, ndtr

from privlava_pg.noise.accountant import Accountant
from privlava_pg.noise.conversion import epsilon_for, rho_for
from privlava_pg.runs.arguments import DELTA_RANGE, EPS_RANGE
from tests.support.runs import value

BUDGETS = [(eps, delta) for eps in (0.01, 0.1, 1.6, 8, 100) for delta in (1e-12, 1e-8, 1e-4)]
EXTREMES = [(eps, delta) for eps in EPS_RANGE for delta in DELTA_RANGE]


def gaussian_delta(gamma, eps):
    """The paper's Equation 6, with e^ε as Balle and Wang (2018) have it."""
    return ndtr(gamma / 2 - eps / gamma) - math.exp(eps + log_ndtr(-gamma / 2 - eps / gamma))


@pytest.mark.parametrize(("eps", "delta"), BUDGETS + EXTREMES)
def test_gaussian_noise_that_spends_the_whole_budget_meets_the_exact_condition(eps, delta):
    accountant = Accountant(eps, delta)
    gamma = math.sqrt(2 * accountant.rho)
    assert gamma > 0
    assert gaussian_delta(gamma, eps) + accountant.threshold_delta <= delta


def test_the_conversion_gives_up_a_few_percent_against_the_exact_condition():
    exact = brentq(lambda gamma: gaussian_delta(gamma, 1.6) - 1e-6, 0.01, 10)
    assert exact == pytest.approx(0.365, abs=0.001)
    assert math.sqrt(2 * rho_for(1.6, 1e-6)) == pytest.approx(0.342, abs=0.001)


@pytest.mark.parametrize(("eps", "delta"), BUDGETS)
def test_opendp_converts_the_budget_back_to_the_same_epsilon(eps, delta):
    space = domains.atom_domain(T="i64"), metrics.absolute_distance(T="i64")
    noise = measurements.make_gaussian(*space, 1 / math.sqrt(2 * rho_for(eps, delta)))
    theirs = combinators.make_zCDP_to_approxDP(noise).map(1).epsilon(delta)
    assert eps * (1 - 1e-4) < theirs <= eps * (1 + 1e-7)


@pytest.mark.parametrize(("eps", "delta"), BUDGETS + EXTREMES)
def test_a_round_trip_never_overstates_the_budget(eps, delta):
    assert eps * (1 - 1e-4) < epsilon_for(rho_for(eps, delta), delta) <= eps


def test_the_budget_view_converts_as_the_accountant_does(connection):
    for eps, delta in BUDGETS:
        shown = value(connection, "SELECT privlava._epsilon(%s, %s)", rho_for(eps, delta), delta)
        assert shown == pytest.approx(eps, rel=1e-4)
