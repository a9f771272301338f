"""Synthetic rows before they have values."""

from dataclasses import dataclass, field

from privlava_pg.arrays import Codes, Ints
from privlava_pg.sample.spill import Spill


@dataclass(frozen=True)
class CodedRows:
    """One table's rows, numbered from 0. A group's rows are adjacent, and units come last."""

    codes: dict[str, Codes]  # by variable
    parent: Ints  # the owner's row, or -1 for a unit
    position: Ints  # within its group, from 0
    spill: Spill = field(default_factory=Spill)  # holds them, and others that are as long

    def __len__(self) -> int:
        return len(self.parent)
