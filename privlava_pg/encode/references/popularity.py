"""How much weight each row of a public table attracts."""

import math

import numpy as np

from privlava_pg.arrays import Floats, Ints
from privlava_pg.encode.references.tables import significance
from privlava_pg.noise.allowance import Allowance
from privlava_pg.noise.figures import ONE, Exact, Label, Noisy

_MOST_CELLS = 20_000
_FAINT = 12  # standard deviations, above which a noisy weight is taken as it is
_EM_ROUNDS = 100


def measure_popularity(weights: Ints, allowance: Allowance, label: Label) -> Floats | None:
    """Each row's weight in units, or None if the noise hides any difference between rows.

    A large table is measured in runs of adjacent rows, and then row by row within the runs that
    stand out. Both are histograms of the children's weights over public cells.
    """
    affordable = (0.1 * allowance.units / allowance.sigma) ** 2
    width = math.ceil(len(weights) / min(max(affordable, 16), _MOST_CELLS))
    if width == 1:
        found = denoised(allowance.accountant.gaussian(Exact(weights, ONE), allowance.rho, label))
        return found if np.ptp(found) else None

    # Runs of one length, since a short last run would look unpopular.
    runs = np.pad(weights, (0, -len(weights) % width)).reshape(-1, width)
    noisy = allowance.accountant.gaussian(Exact(runs.sum(axis=1), ONE), allowance.rho / 2, label)
    typical = float(np.median(noisy.values))
    values = noisy.values.copy()
    values[-1] += max(typical, 0) * (runs.size - len(weights)) / width
    totals = denoised(Noisy(values, noisy.sigma))
    if not np.ptp(totals):
        return None
    shares = np.full(runs.shape, 1 / width)
    heavy = np.argsort(-totals, kind="stable")[: _MOST_CELLS // width]
    heavy = heavy[totals[heavy] > typical + 3 * noisy.sigma]
    if len(heavy):
        noisy = allowance.accountant.gaussian(Exact(runs[heavy], ONE), allowance.rho / 2, label)
        rows = denoised(Noisy(noisy.values.ravel(), noisy.sigma)).reshape(-1, width)
        shares[heavy] = rows / rows.sum(axis=1, keepdims=True)
    return np.asarray((totals[:, None] * shares).ravel()[: len(weights)])


def denoised(noisy: Noisy) -> Floats:
    """Posterior means under the prior that best explains the noisy weights themselves."""
    values = noisy.values / noisy.sigma
    result = np.array(values, float)
    middle = np.median(values)
    plain = np.abs(values - middle) <= significance(len(values))
    if plain.any() and values[plain].var() < 1 + 3 * math.sqrt(2 / plain.sum()):
        result[plain] = values[plain].mean()
    elif (faint := values < _FAINT).any():
        grid = np.arange(0, _FAINT + 2, 1 / 3)
        result[faint] = posteriors(np.exp(-0.5 * (values[faint, None] - grid) ** 2)) @ grid
    return np.asarray(np.maximum(result, 0.3 / math.sqrt(len(values))) * noisy.sigma)


def posteriors(likelihood: Floats) -> Floats:
    """For each row, the posterior over a grid, under the prior of greatest likelihood."""
    likelihood = likelihood + 1e-200
    prior = np.ones(likelihood.shape[1])
    for _ in range(_EM_ROUNDS):
        prior = prior * (likelihood.T @ (1 / (likelihood @ prior))) / len(likelihood)
    return np.asarray(likelihood * prior / (likelihood @ prior)[:, None])
