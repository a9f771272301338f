"""From a test's hits and false alarms to a lower bound on ε."""

import numpy as np
from scipy.special import betaincinv

CONFIDENCE = 0.95


def _least_rate(successes, trials: int):
    """A one-sided Clopper-Pearson limit. The bound uses two, which share the chance of error."""
    limit = betaincinv(np.maximum(successes, 1), trials - successes + 1, (1 - CONFIDENCE) / 2)
    return np.where(successes > 0, limit, 0.0)


def lower_bound(hits, alarms, trials: int, delta: float):
    """The least ε that allows these counts, out of `trials` runs on each neighbour.

    Under (ε, δ)-privacy, any test has hit rate ≤ e^ε × false alarm rate + δ, and the same holds
    for its opposite. The result is negative where the counts prove nothing.
    """
    hit, quiet = _least_rate(hits, trials), _least_rate(trials - alarms, trials)
    ratio = np.maximum((hit - delta) / (1 - quiet), (quiet - delta) / (1 - hit))
    return np.log(np.maximum(ratio, 1e-300))
