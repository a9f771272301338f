"""Public parameters that go back to the private side, to be applied to each group."""

from dataclasses import dataclass

from privlava_pg.arrays import Ints
from privlava_pg.graphical.marginals import Scope
from privlava_pg.variables import Variable


@dataclass(frozen=True)
class Order:
    """How to sort a group: the member with the code `leader` first, the others by their code."""

    variable: str | None
    leader: int
    positions: int
    salt: int


@dataclass(frozen=True)
class Classifier:
    """Log likelihoods in fixed point, with a column for each combination of the latent codes."""

    latent: tuple[Variable, ...]  # as the owner knows them
    prior: Ints  # a row for each code of the group's size
    evidence: tuple[tuple[Scope, Ints], ...]  # a row for each cell of a member's scope
