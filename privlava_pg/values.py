"""Synthetic values on their way into the mirror."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

from numpy.typing import NDArray

from privlava_pg.arrays import Bools, Ints


@dataclass(frozen=True)
class Values:
    """One column of some rows: integers, or `str` objects in the text form of the column's type."""

    data: NDArray[Any]
    null: Bools

    def take(self, rows: Ints | Bools) -> "Values":
        return Values(self.data[rows], self.null[rows])


class Drawer(Protocol):
    """Supplies some of a table's columns."""

    @property
    def columns(self) -> Collection[str]:
        """The columns that it supplies."""

    def draw(self, rows: Ints) -> dict[str, Values]:
        """First values for these rows. A table is drawn in consecutive batches."""

    def redraw(self, rows: Ints, columns: Collection[str], attempt: int) -> dict[str, Values]:
        """Other values for rows that broke a constraint on `columns`.

        Returns those of the columns that it can vary, and any that must change with them.
        `attempt` counts from 1: early ones stay close to the model, and late ones try anything.
        """


class Written(Protocol):
    """The tables whose rows are settled: public ones, and synthetic ones that meet their rules.

    A public table's rows are numbered in the order of `link.public_order`.
    """

    def kept(self, table: str) -> Bools:
        """For each row, whether it is still there."""

    def fetch(self, table: str, columns: Sequence[str]) -> dict[str, Values]:
        """These columns of each row, NULL where the row was dropped."""
