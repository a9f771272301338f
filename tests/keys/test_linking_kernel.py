import jax
import numpy as np

from privlava_pg.backend import linking

# Two kinds of child, each with an edge to each of three cells.
KIND, CELL = np.repeat([0, 1], 3), np.tile([0, 1, 2], 2)
CHILDREN = np.repeat([0, 1], [600, 400])
QUANTILES = np.concatenate([(np.arange(n) + 0.5) / n for n in (600, 400)])
SUPPLY = np.array([500.0, 100.0, 400.0])
# The pairing tells the first cell from the other two.
PROBLEM = (KIND, CELL, [KIND * 2 + (CELL > 0)], [np.array([450.0, 150, 50, 350])], SUPPLY, True)


def test_draws_meet_both_the_pairing_and_the_supply():
    cells = linking.choose_cells(*PROBLEM, CHILDREN, QUANTILES)
    table = np.bincount(CHILDREN * 3 + cells).reshape(2, 3)
    np.testing.assert_allclose(table, [[450, 30, 120], [50, 70, 280]], atol=2)


def test_the_kernel_lowers_for_cuda():
    problem = linking.pad_problem(*PROBLEM, CHILDREN, QUANTILES)
    exported = jax.export.export(linking.draw_cells, platforms=["cuda"])(problem)
    assert exported.platforms == ("cuda",)
    assert "callback" not in exported.mlir_module()
