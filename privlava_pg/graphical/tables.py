"""The private model of one table: all that sampling needs."""

from dataclasses import dataclass

from privlava_pg.arrays import Floats, Ints
from privlava_pg.graphical.marginals import Marginal
from privlava_pg.graphical.tree import Conditional
from privlava_pg.variables import Variable


@dataclass(frozen=True)
class GroupSizes:
    """The sizes of a table's groups, in steps that widen as they grow.

    Adjacent steps make up a code, and the code is a variable of the owner. Code 0 is size 0.
    """

    variable: Variable
    edges: Ints  # step i holds the sizes from edges[i] to edges[i + 1] - 1
    codes: Ints  # of each step
    weights: Floats  # of the owners in each step, in units

    @property
    def largest(self) -> int:
        return int(self.edges[-1]) - 1


@dataclass(frozen=True)
class Grouping:
    """How a table's rows hang from their owners."""

    owner: str
    sizes: GroupSizes
    positions: int  # how many places in a group the model tells apart
    classes: tuple[str, ...]  # latent variables, which a group shares with its owner


@dataclass(frozen=True)
class TableModel:
    units: float  # how many rows have no owner
    conditionals: tuple[Conditional, ...]  # the junction tree, in sampling order
    targets: tuple[Marginal, ...] = ()  # marginals to which sampling is calibrated
    grouping: Grouping | None = None
