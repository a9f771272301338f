"""What the graphical models are made of."""

from dataclasses import dataclass

MAX_CODES = 250
"""A variable's codes fit one byte, with room for the learner's own."""


@dataclass(frozen=True)
class Variable:
    """Something that each row of a table has a code for, from 0 to `size` - 1.

    Names are distinct within a table and start with their kind: `column:`, `key:`, or one of
    the learner's own.
    """

    name: str
    size: int
    ordered: bool = False  # neighbouring codes mean neighbouring values
