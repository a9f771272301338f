"""One column whose domain is to be bought."""

import math
from dataclasses import dataclass

import numpy as np

from privlava_pg.catalog.schema import Column, Table
from privlava_pg.columns import limits, relations
from privlava_pg.database.interface import Database
from privlava_pg.encode.domains.purse import Purse
from privlava_pg.encode.staged import Staged

# A histogram with fewer units than this for each unit of noise would show next to nothing.
_LEAST_SIGNAL = 10


@dataclass(frozen=True)
class Job:
    db: Database
    staged: Staged
    column: Column
    purse: Purse
    need: float
    units: float
    rng: np.random.Generator

    @property
    def table(self) -> Table:
        return self.staged.table

    @property
    def relation(self) -> str:
        return self.staged.relation

    @property
    def value(self) -> str:
        return f"({self.staged.columns[self.column.name]})"

    @property
    def variable(self) -> str:
        return f"column:{self.column.name}"

    @property
    def is_nullable(self) -> bool:
        return limits.is_nullable(self.table, self.column)

    @property
    def needs_null(self) -> bool:
        """Whether NULL must have a code even if nothing is learnt, since a CHECK may ask for it."""
        return self.is_nullable and relations.has_null_rule(self.table, self.column.name)

    @property
    def can_learn(self) -> bool:
        return self.purse.signal >= _LEAST_SIGNAL

    @property
    def signal(self) -> float:
        """The units for each unit of noise on an ordinary marginal."""
        return self.purse.signal / math.sqrt(self.need)
