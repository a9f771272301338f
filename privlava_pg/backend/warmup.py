"""Compiles the usual kernels while the database is still reading the source."""

import threading

import numpy as np

from privlava_pg.backend import fitting, sampling
from privlava_pg.graphical.batch import Batch
from privlava_pg.graphical.fit import Problem
from privlava_pg.graphical.marginals import Marginal, Term
from privlava_pg.graphical.tree import Clique
from privlava_pg.noise.figures import ONE

_USUAL_WIDTHS = sampling.WIDTHS[:4]


def begin() -> None:
    """Return at once. A call that needs a kernel in the making waits for it."""
    threading.Thread(target=lambda: [*map(exercise, _USUAL_WIDTHS)], daemon=True).start()


def exercise(codes: int) -> None:
    """Fit and sample one variable. Shapes are padded, so real models reuse these programs."""
    marginal = Marginal((Term("x", codes),), np.ones(codes), 1.0)
    problem = Problem((Clique("x", ()),), {"x": codes}, (marginal,), codes, (np.zeros(codes),), 0)
    conditionals = fitting.fit(problem).conditionals
    position, weights = np.zeros(1, np.int32), np.full((2, 1), ONE)
    sampling.sample(Batch(conditionals, (marginal,), {}, {}, position, weights, {}, 1, 0))
