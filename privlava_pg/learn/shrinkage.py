"""Takes noise out of a measurement by leaning on what the model expected."""

import numpy as np

from privlava_pg.arrays import Floats
from privlava_pg.graphical.marginals import Marginal

_SPREADS = np.array([0.02, 0.06, 0.15, 0.35, 0.8, 2.0, 6.0])[:, None]


def shrink(noisy: Marginal, expected: Floats) -> Marginal:
    """Each cell's posterior mean, under a prior that is fitted to the marginal (empirical Bayes).

    A cell is either empty, or off its expectation by a normal error of one of several relative
    sizes. Cells that are small beside the noise thus keep what the model expected, and cells
    that the model got far wrong take their measurement.
    """
    observed, centre = noisy.values.ravel(), expected.ravel()
    noise = noisy.sigma**2
    spread = (_SPREADS * (centre + noisy.sigma / 20)) ** 2 + centre / 2
    means = np.vstack([np.broadcast_to(centre, spread.shape), np.zeros_like(centre), centre])
    variances = np.vstack(
        [spread, np.zeros_like(centre), np.full_like(centre, centre.sum() ** 2 / 100)]
    )
    logs = -((observed - means) ** 2) / (2 * (variances + noise)) - np.log(variances + noise) / 2
    likelihood = np.exp(logs - logs.max(0))
    mixture = np.full((len(means), 1), 1 / len(means))
    pseudo = np.append(np.full(len(means) - 1, 0.3), 0.01)[:, None]
    for _ in range(30):
        belief = mixture * likelihood
        belief /= belief.sum(0)
        mixture = belief.sum(1, keepdims=True) + pseudo
    posterior = means + variances / (variances + noise) * (observed - means)
    values = (belief * np.maximum(posterior, 0)).sum(0)
    return Marginal(noisy.scope, values.reshape(noisy.values.shape), noisy.sigma)
