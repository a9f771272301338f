from dataclasses import replace

import numpy as np
import pytest

from benchmarks.baselines.mbi_peer import fit_with_mbi, loss_of
from privlava_pg.graphical.marginals import Marginal
from tests.kernels.models import joint, margin, product, random_model


def noisy_problem(total):
    model, rng = random_model(1), np.random.default_rng(2)
    truth = total * joint(model)
    marginals = {}
    for scope in (marginal.scope for marginal in model.marginals[::2] + model.marginals[1:7:2]):
        sigma, exact = rng.uniform(10, 40), margin(model, truth, scope)
        marginals[frozenset(scope)] = Marginal(scope, rng.normal(exact, sigma), sigma)
    return replace(
        model,
        marginals=tuple(marginals.values()),
        total=total,
        potentials=tuple(np.zeros_like(marginal.values) for marginal in marginals.values()),
        iterations=2000,
    )


@pytest.mark.filterwarnings("ignore:JAX")
@pytest.mark.parametrize("total", [5_000, 1_000_000])
def test_fitting_reaches_the_loss_of_mbi(backend, total):
    problem = noisy_problem(total)
    fit = backend.call("fitting.fit", problem)
    counts = total * product(problem, fit.conditionals)
    ours = loss_of(problem, [margin(problem, counts, m.scope) for m in problem.marginals])
    assert ours == pytest.approx(fit.loss, rel=0.02)
    assert ours <= 1.02 * loss_of(problem, fit_with_mbi(problem, 1000))
