"""A stage's part of the budget."""

from dataclasses import dataclass, replace

from privlava_pg.noise.accountant import Accountant


@dataclass(frozen=True)
class Allowance:
    """What a stage may spend on one table. Whatever it leaves goes to the graphical models."""

    accountant: Accountant
    rho: float
    delta: float  # for thresholding
    units: float  # the noisy number of rows in the table's root, about what its rows weigh

    def part(self, share: float) -> "Allowance":
        return replace(self, rho=self.rho * share, delta=self.delta * share)

    @property
    def sigma(self) -> float:
        """The noise on a histogram that takes the whole allowance."""
        return self.accountant.sigma(self.rho)
