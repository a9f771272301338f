"""Takes noise out of a measurement by leaning on what the model expected, and on nearby cells."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.ndimage import correlate1d

from privlava_pg.arrays import Bools, Floats, Ints
from privlava_pg.graphical.marginals import Marginal

SMOOTH_CODES = 6
"""An axis with this many codes may be smooth. If its codes have no order, the fit finds that."""

_SPREADS = np.array([0.02, 0.06, 0.15, 0.35, 0.8, 2.0, 6.0])
_NEAR_SPREADS = _SPREADS[1:4]
_WINDOW = np.array([0.5, 1, 1, 1, 0.5])
_SURROUNDINGS = 3
_EM_ROUNDS = 30


class _Guess(NamedTuple):
    """One part of the prior: a normal distribution for each cell."""

    means: Floats
    variances: Floats
    pseudo_count: float = 0.3


class _Neighbours(NamedTuple):
    """Sums over the cells around each cell. Its own is left out, so that their noise is not its."""

    observed: Floats
    expected: Floats
    sigma: Floats

    @property
    def stand_out(self) -> Bools:
        return self.observed > 2 * self.sigma

    @property
    def are_missing(self) -> Bools:
        return ~self.stand_out & (self.expected > 3 * self.sigma)

    def ratios(self) -> Floats:
        """How far the model is off there, as a factor that is 1 where noise hides it."""
        observed, doubt = self.observed * self.stand_out, 0.3 * self.sigma**2
        return ~self.are_missing * (observed * self.expected + doubt) / (self.expected**2 + doubt)

    def surroundings(self) -> Ints:
        """0 among cells that have weight, 1 where none shows, and 2 where some should have."""
        return np.where(self.stand_out, 0, 1 + self.are_missing)


def shrink(noisy: Marginal, expected: Floats) -> Marginal:
    """Each cell's posterior mean, under a prior that is fitted to the marginal (empirical Bayes).

    A cell is empty, or near its expectation, or off it by the same factor as its neighbours, with
    a normal error of one of several relative sizes. Cells that are small beside the noise thus
    keep what the model expected, and cells that the model got far wrong take their measurement.
    Noise far out in an empty tail, which would drag a mean with it, is set to zero.
    """
    observed, centre = noisy.values.ravel(), expected.ravel()
    guesses = [
        _Guess(np.zeros_like(centre), np.zeros_like(centre)),
        _Guess(centre, np.full_like(centre, centre.sum() ** 2 / 100), 0.01),
        *_around(centre, _SPREADS, noisy.sigma),
    ]
    surroundings = np.zeros(len(centre), int)
    for neighbours in _neighbourhoods(noisy, expected):
        guesses += _around(centre * neighbours.ratios(), _NEAR_SPREADS, noisy.sigma)
        surroundings = neighbours.surroundings()
    means, variances, pseudo_counts = map(np.array, zip(*guesses, strict=True))
    spread = variances + noisy.sigma**2
    logs = -((observed - means) ** 2) / (2 * spread) - np.log(spread) / 2
    belief = _beliefs(np.exp(logs - logs.max(0)), pseudo_counts, surroundings)
    posterior = means + variances / spread * (observed - means)
    values = (belief * np.maximum(posterior, 0)).sum(0)
    values[(belief * (means == 0) * (variances < noisy.sigma**2)).sum(0) > 0.5] = 0
    return Marginal(noisy.scope, values.reshape(noisy.values.shape), noisy.sigma)


def _around(centre: Floats, spreads: Floats, sigma: float) -> list[_Guess]:
    return [_Guess(centre, (each * (centre + sigma / 20)) ** 2 + centre / 2) for each in spreads]


def _neighbourhoods(noisy: Marginal, expected: Floats) -> Iterator[_Neighbours]:
    """Along each long axis, and then along all of them."""
    long = [axis for axis, codes in enumerate(expected.shape) if codes >= SMOOTH_CODES]
    for axes in [[axis] for axis in long] + [long] * (len(long) > 1):
        yield _Neighbours(
            _nearby(noisy.values, axes, _WINDOW),
            _nearby(expected, axes, _WINDOW).clip(0),
            noisy.sigma * np.sqrt(_nearby(np.ones(expected.shape), axes, _WINDOW**2)),
        )


def _nearby(values: Floats, axes: list[int], window: Floats) -> Floats:
    sums = values
    for axis in axes:
        sums = correlate1d(sums, window, axis, mode="constant")
    return np.ravel(sums - values)


def _beliefs(likelihood: Floats, pseudo_counts: Floats, surroundings: Ints) -> Floats:
    """Each guess's probability for each cell, by EM. Cells in like surroundings share a prior."""
    members = np.eye(_SURROUNDINGS)[surroundings]
    priors = np.ones((len(likelihood), _SURROUNDINGS))
    for _ in range(_EM_ROUNDS):
        belief = priors[:, surroundings] * likelihood
        belief /= belief.sum(0)
        priors = belief @ members + pseudo_counts[:, None]
    return np.asarray(belief)
