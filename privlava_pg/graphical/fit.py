"""What the backend is asked to fit, and what it answers."""

from dataclasses import dataclass

from privlava_pg.arrays import Floats
from privlava_pg.graphical.marginals import Marginal
from privlava_pg.graphical.tree import Clique, Conditional


@dataclass(frozen=True)
class Problem:
    tree: tuple[Clique, ...]
    sizes: dict[str, int]
    marginals: tuple[Marginal, ...]
    total: float  # the weight of all rows
    potentials: tuple[Floats, ...]  # the log potentials to start from, one for each marginal
    iterations: int = 1000
    tolerance: float = 0.002  # stop when 25 iterations gain less than this share of the loss


@dataclass(frozen=True)
class Fit:
    conditionals: tuple[Conditional, ...]
    potentials: tuple[Floats, ...]
    fitted: tuple[Floats, ...]  # the model's own value of each marginal
    loss: float
