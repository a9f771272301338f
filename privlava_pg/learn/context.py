"""What every step of learning works with."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from privlava_pg.backend.process import Backend
from privlava_pg.count.counter import Counter
from privlava_pg.graphical.marginals import GROUP, POSITION, Marginal, Scope, class_name
from privlava_pg.graphical.tables import Grouping
from privlava_pg.noise.accountant import Accountant
from privlava_pg.noise.figures import Label
from privlava_pg.variables import Variable


@dataclass(frozen=True)
class Context:
    counter: Counter
    accountant: Accountant
    backend: Backend
    rng: np.random.Generator
    poll: Callable[[], None]
    working_on: Callable[[str, str, float], None]  # the table, the step, and the share done

    def signal(self, mass: float, rho: float) -> float:
        """A table's weight over the noise of one marginal that costs `rho`."""
        return mass / self.accountant.sigma(rho)

    def measure(
        self, table: str, scopes: Sequence[Scope], rho: float, purpose: str
    ) -> list[Marginal]:
        """Release these marginals, sharing `rho` evenly."""
        released = []
        for scope, exact in zip(scopes, self.counter.marginals(table, scopes), strict=True):
            label = Label(purpose, table, tuple(map(str, scope)))
            noisy = self.accountant.gaussian(exact, rho / len(scopes), label)
            released.append(Marginal(scope, noisy.values, noisy.sigma))
        return released


@dataclass(eq=False)
class Draft:
    """What is known of a table so far. All of it is public or noisy."""

    name: str
    variables: list[Variable]  # its own: columns, keys, and its children's sizes and classes
    need: float  # its claim on the budget, against other tables'
    owner: "Draft | None" = None
    counter: str | None = None  # the variable that numbers a group's members
    max_children: int | None = None
    units: float = 0  # rows without an owner
    mass: float = 0  # the weight of all its rows, in units
    truncated_mass: float = 0  # the same under the paper's weights
    grouping: Grouping | None = None
    measured: list[Marginal] = field(default_factory=list)
    closed: dict[str, list[int]] = field(default_factory=dict)  # codes that no row may have

    @property
    def pairs(self) -> float:
        """About how many pairs of variables its model could relate."""
        context = len(self.owner.variables) + 3 if self.owner else 0
        return len(self.variables) * (len(self.variables) / 2 + context)

    @property
    def given(self) -> list[Variable]:
        """The variables that a row has from its group, before any of its own are drawn."""
        if self.grouping is None or self.owner is None:
            return []
        latent = [v for v in self.owner.variables if v.name in self.grouping.classes]
        return [
            replace(self.grouping.sizes.variable, name=GROUP),
            Variable(POSITION, self.grouping.positions, ordered=True),
            *(replace(variable, name=class_name(i)) for i, variable in enumerate(latent)),
        ]
