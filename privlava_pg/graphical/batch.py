"""What the backend is asked to sample."""

from dataclasses import dataclass

from privlava_pg.arrays import Codes, Floats, Ints
from privlava_pg.graphical.marginals import Marginal, Scope, Term
from privlava_pg.graphical.tree import Conditional

BATCH_ROWS = 1 << 16
MAX_CONTEXTS = 1023
"""The most cells that a target may have for each code of the variable that it tilts."""

Tilts = dict[tuple[str, Scope], Floats]
"""The factors' logarithms, by the variable that they tilt and their marginal."""


@dataclass(frozen=True)
class Batch:
    """Up to BATCH_ROWS rows of one table, with what is known of them already."""

    conditionals: tuple[Conditional, ...]
    targets: tuple[Marginal, ...]
    given: dict[str, Codes]
    ancestors: dict[Term, Ints]  # the targets' terms of owners and grandowners
    position: Ints
    weights: Ints  # (2, rows): ordinary, and among siblings
    tilts: Tilts  # to start from
    sweeps: int  # of calibration
    seed: int
