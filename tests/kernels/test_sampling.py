import numpy as np
import pytest

from privlava_pg.graphical.batch import BATCH_ROWS
from privlava_pg.graphical.histograms import histograms
from privlava_pg.graphical.marginals import Marginal, Term
from privlava_pg.graphical.rows import Rows
from privlava_pg.graphical.tables import TableModel
from privlava_pg.graphical.tree import Clique, Conditional
from privlava_pg.sample.tables import fill
from tests.kernels.models import joint, margin, random_model

UNIFORM = (Conditional(Clique("x", ()), np.full(3, 1 / 3)),)
X = Term("x", 3)


def units(count, **codes):
    return Rows.grouped(codes, np.full(count, -1, np.int32), None)


def sampled(backend, rows, conditionals, *targets):
    fill(rows, TableModel(0, conditionals, targets), backend, np.random.default_rng(0), {}, (8, 2))
    return rows


def shares(rows, scope):
    counts = histograms(rows, [scope], lambda: None)[scope]
    return counts / counts.sum()


def test_samples_follow_the_joint_distribution_also_across_cliques(backend):
    problem = random_model(3)
    rows = sampled(backend, units(100_000), backend.call("fitting.fit", problem).conditionals)
    for names in ("abc", "adg", "bef", "cfg"):
        scope = tuple(Term(name, problem.sizes[name]) for name in names)
        expected = margin(problem, joint(problem), scope)
        assert np.abs(shares(rows, scope) - expected).sum() < 0.06


def test_samples_given_a_variable_follow_its_conditional_distribution(backend):
    problem = random_model(4, leading="d")
    conditionals = backend.call("fitting.fit", problem).conditionals[1:]
    rows = sampled(backend, units(50_000, d=np.ones(50_000, np.uint8)), conditionals)
    scope = tuple(Term(name, problem.sizes[name]) for name in "daf")
    expected = margin(problem, joint(problem), scope)[1]
    assert np.abs(shares(rows, scope)[1] - expected / expected.sum()).sum() < 0.05


def test_counts_come_far_closer_to_their_expectation_than_independent_draws(backend):
    even = (Conditional(Clique("x", ()), np.full(13, 1 / 13)),)
    counts = np.bincount(sampled(backend, units(65_000), even).codes["x"])
    assert np.abs(counts - 5000).mean() < 25  # independent draws are off by 54


def test_a_code_without_probability_is_never_drawn(backend):
    gaps = (Conditional(Clique("x", ()), np.array([0, 0.5, 0, 0.5, 0])),)
    assert set(sampled(backend, units(60_000), gaps).codes["x"]) == {1, 3}


def test_a_marginal_with_the_owner_is_met_though_the_tree_lacks_it(backend):
    owner = units(8000, y=(np.arange(8000) % 2).astype(np.uint8))
    rows = Rows.grouped({}, np.repeat(np.arange(8000, dtype=np.int32), 3), owner)
    target = np.array([[0.4, 0.1, 0.0], [0.05, 0.15, 0.3]])
    scope = (Term("y", 2, "owner"), X)
    sampled(backend, rows, UNIFORM, Marginal(scope, 8000 * target, 1.0))
    np.testing.assert_allclose(shares(rows, scope), target, atol=0.01)


@pytest.mark.parametrize("whose", ["first", "previous", "highest"])
def test_a_marginal_among_siblings_is_met(backend, whose):
    sizes = np.arange(9000) % 6 + 1
    rows = Rows.grouped({}, np.repeat(np.arange(9000, dtype=np.int32), sizes), units(9000))
    following = np.array([[0.8, 0.1, 0.1], [0.2, 0.7, 0.1], [0.3, 0.0, 0.7]])
    scope = (Term("x", 3, whose), X)
    found = shares(sampled(backend, rows, UNIFORM, Marginal(scope, 3000 * following, 1.0)), scope)
    np.testing.assert_allclose(found / found.sum(1, keepdims=True), following, atol=0.03)


def test_marginals_with_two_variables_that_nearly_coincide_are_both_met(backend):
    rng = np.random.default_rng(1)
    a = rng.integers(2, size=60_000, dtype=np.uint8)
    b = a ^ (rng.random(len(a)) < 0.15)
    odds = np.exp(2.0 * (a.astype(int) - b))
    x = (rng.random(len(a)) < odds / (1 + odds)).astype(np.uint8)
    real = units(len(a), a=a, b=b, x=x)
    scopes = [(Term(name, 2), X) for name in "ab"]
    targets = [Marginal(scope, len(a) * shares(real, scope), 1.0) for scope in scopes]
    rows = sampled(backend, units(len(a), a=a, b=b), UNIFORM, *targets)
    assert rows.codes["x"][a > b].mean() == pytest.approx(x[a > b].mean(), abs=0.025)


def test_two_targets_of_one_scope_leave_later_waves_sound(backend):
    count = 3 * 2 * BATCH_ROWS
    rows = units(count, a=(np.arange(count) % 2).astype(np.uint8))
    scope = (Term("a", 2), X)
    first, second = np.full((2, 3), 1 / 6), np.array([[0.18, 0.16, 0.16], [0.16, 0.16, 0.18]])
    sampled(
        backend, rows, UNIFORM, *(Marginal(scope, count * each, 1.0) for each in (first, second))
    )
    np.testing.assert_allclose(shares(rows, scope), second, atol=0.015)


@pytest.mark.parametrize("tilt", [1e-4, 1e3])
def test_many_extreme_factors_that_cancel_leave_the_conditional_as_it_is(backend, tilt):
    names = [f"a{number}" for number in range(20)]
    rows = units(9000, **{name: np.zeros(9000, np.uint8) for name in names})
    targets = tuple(Marginal((Term(name, 1), X), np.full((1, 3), 3000.0), 1.0) for name in names)
    tilts = {("x", target.scope): np.full((1, 3), np.log(tilt)) for target in targets}
    fill(rows, TableModel(0, UNIFORM, targets), backend, np.random.default_rng(0), tilts, ())
    np.testing.assert_allclose(shares(rows, (X,)), 1 / 3, atol=0.02)


@pytest.mark.parametrize("others", [40, 70])
def test_the_smallest_marginals_hold_however_many_others_a_variable_has(backend, others):
    rng = np.random.default_rng(0)
    codes = {f"a{number}": rng.integers(4, size=9000, dtype=np.uint8) for number in range(others)}
    vague = [Marginal((Term(name, 4), X), np.full((4, 3), 750.0), 1e5) for name in codes]
    sharp = Marginal((X,), np.array([6300.0, 1800, 900]), 1.0)
    rows = sampled(backend, units(9000, **codes), UNIFORM, *vague, sharp)
    np.testing.assert_allclose(shares(rows, (X,)), [0.7, 0.2, 0.1], atol=0.02)


@pytest.mark.parametrize("whose", ["first", "previous"])
def test_siblings_that_are_nearly_equal_keep_their_overall_shares(backend, whose):
    groups, wide = 130_000, Term("x", 13)
    rows = Rows.grouped({}, np.repeat(np.arange(groups, dtype=np.int32), 6), units(groups))
    even = np.full(13, 1 / 13)
    alike = (0.97 * np.eye(13) + 0.03 * even) / 13
    scopes = [(wide,), (Term("x", 13, whose), wide)]
    targets = (Marginal(scopes[0], groups * even, 1.0), Marginal(scopes[1], groups * alike, 1.0))
    model = TableModel(0, (Conditional(Clique("x", ()), even),), targets)
    fill(rows, model, backend, np.random.default_rng(0), {}, (5, 10, 10, 2, 2))
    assert np.abs(shares(rows, scopes[0]) - even).sum() < 0.06
    assert np.trace(shares(rows, scopes[1])) == pytest.approx(np.trace(alike), abs=0.02)


def error_of_close_dates(backend, sweeps):
    """Each group has one of 32 dates, and its members lie up to one later. Returns the L1 error."""
    rng = np.random.default_rng(0)
    owners, parent = units(50_000), np.repeat(np.arange(50_000, dtype=np.int32), 4)
    dates = rng.integers(31, size=len(owners))
    era = ((dates + rng.integers(8, size=len(owners))) // 5)[parent].astype(np.uint8)
    drawn = (dates[parent] + rng.integers(2, size=len(parent))).astype(np.uint8)
    real = Rows.grouped({"era": era, "x": drawn}, parent, owners)
    date = Term("x", 32)
    scopes = [(date,), (Term("era", 8), date)]
    scopes += [(Term("x", 32, whose), date) for whose in ("first", "previous", "highest")]
    targets = tuple(Marginal(scope, len(owners) * shares(real, scope), 1.0) for scope in scopes)
    by_era = targets[1].values / targets[1].values.sum(1, keepdims=True)
    model = TableModel(0, (Conditional(Clique("x", ("era",)), by_era),), targets)
    rows = Rows.grouped({"era": era}, parent, owners)
    fill(rows, model, backend, rng, {}, sweeps)
    return np.abs(shares(rows, (date,)) - shares(real, (date,))).sum()


@pytest.mark.parametrize("sweeps", [(5,), (5, 10)])
def test_close_dates_of_a_group_keep_their_overall_shares(backend, sweeps):
    assert error_of_close_dates(backend, sweeps) < 0.08
