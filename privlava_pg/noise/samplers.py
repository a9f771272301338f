"""The draws themselves, all by OpenDP, from the operating system's entropy."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from opendp import domains, measurements, measures, metrics
from opendp.mod import enable_features

from privlava_pg.arrays import Ints
from privlava_pg.noise.figures import Label

enable_features("contrib")


@dataclass(frozen=True)
class Release:
    """One noisy answer's line in the ledger. Sensitivity and scale are in units."""

    label: Label
    mechanism: Literal["gaussian", "noisy max", "threshold"]
    cells: int | None  # None where their number is private
    sensitivity: float
    scale: float
    rho: float
    delta: float = 0.0


class Samplers:
    """Answers the accountant's questions. The audit subclasses it to record and replay them."""

    def gaussian(self, release: Release, values: Ints, scale: float) -> Ints:
        """Add discrete Gaussian noise to each value."""
        noise = measurements.make_gaussian(_integers(), metrics.l2_distance(T="i64"), scale)
        return np.array(noise(_whole(values)), np.int64)

    def top(self, release: Release, scores: Ints, count: int, scale: float) -> list[int]:
        """The indexes of the `count` largest scores under Gumbel noise, best first."""
        noise = measurements.make_noisy_top_k(
            _integers(),
            metrics.linf_distance(T="i64"),
            measures.zero_concentrated_divergence(),
            k=count,
            scale=scale,
        )
        return [int(index) for index in noise(_whole(scores))]

    def threshold(
        self, release: Release, weights: dict[str, int], scale: float, cut: int
    ) -> dict[str, int]:
        """Add discrete Gaussian noise to each weight, and keep those that reach `cut`."""
        if not weights:
            return {}
        noisy = self.gaussian(release, np.fromiter(weights.values(), np.int64), scale)
        return {key: int(value) for key, value in zip(weights, noisy, strict=True) if value >= cut}


def _integers() -> Any:
    return domains.vector_domain(domains.atom_domain(T="i64"))


def _whole(values: Ints) -> Ints:
    """Floats are refused: rounding them here would add to a sensitivity that is already paid."""
    return np.ascontiguousarray(values.astype(np.int64, casting="safe"))
