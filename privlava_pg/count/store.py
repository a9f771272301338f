"""Where the coded private rows are kept. Both kinds of store give identical integers."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from privlava_pg.arrays import Codes, Ints
from privlava_pg.graphical.groups import Order
from privlava_pg.graphical.marginals import Scope
from privlava_pg.graphical.rows import Rows


@dataclass(repr=False)
class Family:
    """Some owners with all their members, whose `parent` counts from the first of these owners.

    Rows without an owner come in families that have no owners.
    """

    owner: Rows
    members: Rows

    @property
    def sizes(self) -> Ints:
        parent = self.members.parent
        return np.bincount(parent[parent >= 0], minlength=len(self.owner))


class Store(Protocol):
    def histograms(self, table: str, scopes: Sequence[Scope]) -> dict[Scope, Ints]:
        """The weight of the table's rows in each cell of each marginal."""

    def families(self, table: str) -> Iterator[Family]:
        """All the rows of a table that has an owner key, and all the owner's, a part at a time."""

    def assign(
        self, table: str, names: Mapping[str, str], codes: Callable[[Family], Sequence[Codes]]
    ) -> None:
        """Set variables of the table's owners, which their members inherit.

        `names` maps the owner's name for each to the members'. A row without an owner gets 0.
        """

    def arrange(self, table: str, order: Order) -> None:
        """Sort each group, and set the variable POSITION."""

    def truncate(self, limits: Mapping[str, int]) -> None:
        """Weigh every table as `Counter.truncate` says."""
