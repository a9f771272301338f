import numpy as np
import pytest

from privlava_pg.graphical.marginals import Marginal, Term

A, B = Term("a", 2), Term("b", 3)


def test_two_measurements_are_pooled_by_their_precision():
    pooled = Marginal((A,), np.array([10.0, 0]), 1).pooled(Marginal((A,), np.array([0, 10.0]), 2))
    np.testing.assert_allclose(pooled.values, [8, 2])
    assert pooled.sigma == pytest.approx(0.8**0.5)


def test_new_margins_keep_the_total_the_odds_and_the_empty_cells():
    values = np.array([[40.0, 10, 0], [20, 30, 0]])
    wanted = {A: np.array([1.0, 1]), B: np.array([5.0, 5, 0])}
    found = Marginal((A, B), values, 1).with_margins(wanted).values
    np.testing.assert_allclose([*found.sum(1), *found.sum(0)], [50, 50, 50, 50, 0], atol=0.1)
    assert found[0, 0] * found[1, 1] / (found[0, 1] * found[1, 0]) == pytest.approx(6)
