"""Synthetic rows before they have values."""

from dataclasses import dataclass

from privlava_pg.arrays import Codes, Ints


@dataclass(frozen=True)
class CodedRows:
    """One table's rows, numbered from 0. A group's rows are adjacent, and units come last."""

    codes: dict[str, Codes]  # by variable
    parent: Ints  # the owner's row, or -1 for a unit
    position: Ints  # within its group, from 0

    def __len__(self) -> int:
        return len(self.parent)
