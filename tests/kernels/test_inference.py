from dataclasses import replace

import numpy as np
import pytest

from privlava_pg.graphical.tree import is_tractable, junction_tree
from tests.kernels.models import joint, margin, product, random_model


@pytest.mark.parametrize("seed", range(6))
def test_marginals_and_conditionals_agree_with_brute_force(backend, seed):
    problem = random_model(seed, leading=("c", "a")[: seed % 3])
    fit = backend.call("fitting.fit", problem)
    truth = joint(problem)
    for marginal, fitted in zip(problem.marginals, fit.fitted, strict=True):
        np.testing.assert_allclose(fitted, margin(problem, truth, marginal.scope), atol=1e-5)
    np.testing.assert_allclose(product(problem, fit.conditionals), truth, rtol=1e-3, atol=1e-9)


def test_potentials_far_beyond_the_range_of_exp_change_nothing(backend):
    problem = random_model(0)
    shifted = replace(problem, potentials=tuple(table + 100 for table in problem.potentials))
    fit = backend.call("fitting.fit", shifted)
    np.testing.assert_allclose(product(problem, fit.conditionals), joint(problem), rtol=0.01)


def test_leading_variables_are_sampled_first():
    tree = junction_tree(dict.fromkeys("abcd", 2), ["ab", "bc", "cd"], leading="da")
    assert [clique.variable for clique in tree[:2]] == ["d", "a"]


def test_a_chain_is_tractable_and_a_complete_graph_is_not():
    sizes = dict.fromkeys("abcdef", 10)
    assert is_tractable(junction_tree(sizes, ["ab", "bc", "cd", "de", "ef"]), sizes)
    assert not is_tractable(junction_tree(sizes, ["abcdef"]), sizes)
