"""Draws noise and charges for it in the same call."""

import math
from collections.abc import Callable

from scipy.special import ndtri

from privlava_pg.errors import PrivlavaError, State
from privlava_pg.noise.conversion import rho_for
from privlava_pg.noise.figures import (
    ONE,
    Exact,
    ExactCategories,
    ExactScores,
    Label,
    Noisy,
    NoisyCategories,
)
from privlava_pg.noise.samplers import Release, Samplers

THRESHOLD_SHARE = 0.2
"""The share of δ that pays for thresholding. The rest converts ρ to ε."""

_ROUND_UP = 1 + 1e-12
_MAX_SCALE = 2.0**56  # noise of this scale still fits 64-bit integers


class Accountant:
    """One run's budget, in zCDP. It refuses any release that would overdraw it.

    Callers state sensitivities for one unit added or removed. Where removal cascades into other
    units, a neighbour is up to `multiplier` such steps away, and by the triangle inequality
    every sensitivity grows by that factor.

    Costs may be chosen from earlier noisy answers: a fixed total is a valid privacy filter for
    approximate zCDP (Whitehouse, Ramdas, Rogers and Wu, 2023).
    """

    def __init__(self, eps: float, delta: float, samplers: Samplers | None = None):
        self.eps = eps
        self.delta = delta
        self.threshold_delta = delta * THRESHOLD_SHARE
        self.rho = rho_for(eps, delta - self.threshold_delta)
        self.multiplier = 1
        self.releases: list[Release] = []
        self._samplers = samplers or Samplers()
        self._spent_rho = 0.0
        self._spent_delta = 0.0

    @property
    def remaining(self) -> float:
        """The ρ that is still to spend."""
        return max(0.0, self.rho - self._spent_rho)

    def sigma(self, rho: float, sensitivity: float = ONE) -> float:
        """The noise, in units, that `gaussian` adds at this cost."""
        return self.multiplier * sensitivity / ONE / math.sqrt(2 * rho) * _ROUND_UP

    def gaussian(self, exact: Exact, rho: float, label: Label) -> Noisy:
        """Release figures with noise σ, which costs Δ² / 2σ²."""
        self._require(rho > 0, label)
        sigma = self.sigma(rho, exact.sensitivity)
        release = self._charge(
            Release(label, "gaussian", exact.values.size, self._units(exact), sigma, rho)
        )
        noisy = self._samplers.gaussian(release, exact.values.ravel(), sigma * ONE)
        return Noisy(noisy.reshape(exact.values.shape) / ONE, sigma)

    def select(self, scores: ExactScores, count: int, rho: float, label: Label) -> list[int]:
        """Release the indexes of about the `count` best scores, best first.

        Each pick under Gumbel noise of scale b is an exponential mechanism with ε = 2Δ / b,
        which costs ε² / 8 (Cesar and Rogers, 2021).
        """
        self._require(rho > 0, label)
        count = min(count, scores.values.size)
        sensitivity = self._units(scores)
        scale = sensitivity * math.sqrt(count / (2 * rho)) * _ROUND_UP
        release = self._charge(
            Release(label, "noisy max", scores.values.size, sensitivity, scale, rho)
        )
        return self._samplers.top(release, scores.values, count, scale * ONE)

    def threshold(
        self, count: Callable[[int], ExactCategories], rho: float, delta: float, label: Label
    ) -> NoisyCategories:
        """Release the frequent values of an open set, with their noisy weights.

        `count(floor)` gives the values that weigh more than `floor`; leaving out the rest keeps
        a column of distinct values cheap. Values above the floor in both neighbours get the
        Gaussian mechanism. One that is above it in only one of them weighs at most the floor
        and one unit, and there are at most `per_unit` such values. The cut is so high that the
        chance of any of them reaching it is below `delta`: a discrete Gaussian reaches m no
        more often than a continuous one reaches m - 1.
        """
        self._require(rho > 0 and delta > 0, label)
        sigma = self.sigma(rho)
        floor = math.ceil(min(sigma * ONE, _MAX_SCALE) / 8)
        release = self._charge(
            Release(label, "threshold", None, self.multiplier, sigma, rho, delta)
        )
        exact = count(floor)
        tail = -float(ndtri(delta / (exact.per_unit * self.multiplier)))
        cut = floor + self.multiplier * ONE + math.ceil(tail * sigma * ONE * _ROUND_UP) + 1
        heavy = {key: weight for key, weight in exact.weights.items() if weight > floor}
        noisy = self._samplers.threshold(release, heavy, sigma * ONE, cut)
        return NoisyCategories({key: noisy[key] / ONE for key in sorted(noisy)}, sigma, cut / ONE)

    def _units(self, exact: Exact | ExactScores) -> float:
        return self.multiplier * exact.sensitivity / ONE

    @staticmethod
    def _require(is_payable: bool, label: Label) -> None:
        if not is_payable:
            raise PrivlavaError(
                State.INTERNAL_ERROR,
                f"the budget cannot pay for the {label.purpose} of {label.table}",
                hint="Nothing was released. This is a bug in privlava: please report it.",
            )

    def _charge(self, release: Release) -> Release:
        rho, delta = self._spent_rho + release.rho, self._spent_delta + release.delta
        # Rounding may overshoot by a hair, for which rho_for leaves a margin.
        within = rho <= self.rho * (1 + 1e-10) and delta <= self.threshold_delta * (1 + 1e-10)
        self._require(within and release.sensitivity > 0, release.label)
        if release.scale * ONE > _MAX_SCALE:
            raise PrivlavaError(
                State.INVALID_PARAMETER_VALUE,
                "eps is too small for this schema",
                detail="The noise would not fit 64-bit integers.",
                hint="Raise eps, or lower max_children where you have declared it.",
            )
        self._spent_rho, self._spent_delta = rho, delta
        self.releases.append(release)
        return release
