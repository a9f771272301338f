"""Fits privlava's problems with mbi (Private-PGM), the peer for speed and the oracle for loss."""

from collections.abc import Sequence

import numpy as np

from privlava_pg.arrays import Floats
from privlava_pg.graphical.fit import Problem


def fit_with_mbi(problem: Problem, iterations: int) -> list[Floats]:
    """mbi's fitted value of each marginal. No term may be coarse."""
    import mbi

    measurements = [
        mbi.LinearMeasurement(m.values.ravel(), tuple(t.variable for t in m.scope), m.sigma)
        for m in problem.marginals
    ]
    model = mbi.estimation.MirrorDescent().estimate(
        mbi.Domain.fromdict(problem.sizes),
        measurements,
        known_total=problem.total,
        iters=iterations,
    )
    return [np.asarray(model.project(each.clique).values) for each in measurements]


def loss_of(problem: Problem, fitted: Sequence[Floats]) -> float:
    """Half the sum of squared errors, each in units of its noise."""
    pairs = zip(problem.marginals, fitted, strict=True)
    return sum(float((((values - m.values) / m.sigma) ** 2).sum()) for m, values in pairs) / 2
