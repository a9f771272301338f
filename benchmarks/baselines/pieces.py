"""What both baselines are made of: a table synthesized alone, and a noisy histogram of sizes."""

from dataclasses import dataclass

import numpy as np

from benchmarks.harness import Database
from privlava_pg.arrays import Ints
from privlava_pg.noise.accountant import THRESHOLD_SHARE, Accountant
from privlava_pg.noise.conversion import epsilon_for
from privlava_pg.noise.figures import ONE, Exact, Label

TABLES_SHARE = 0.8
SIZES_SHARE = 1 - TABLES_SHARE


@dataclass(frozen=True)
class Budget:
    """One (ε, δ), shared out in zCDP between `tables` runs of privlava and `keys` histograms."""

    eps: float
    delta: float
    tables: int
    keys: int

    @property
    def per_table(self) -> tuple[float, float]:
        """The ε and δ at which a run spends its share of ρ and of the δ for thresholding."""
        rho = Accountant(self.eps, self.delta).rho * TABLES_SHARE / self.tables
        delta = self.delta / self.tables
        return epsilon_for(rho, delta * (1 - THRESHOLD_SHARE)), delta

    def noisy_histogram(self, sizes: Ints, largest: int, sensitivity: float) -> Ints:
        """How many groups have each size from 0 to `largest`, at one key's share of ρ."""
        accountant = Accountant(self.eps, self.delta)
        counts = np.bincount(np.minimum(sizes, largest), minlength=largest + 1)
        noisy = accountant.gaussian(
            Exact(counts * ONE, sensitivity * ONE),
            accountant.rho * SIZES_SHARE / self.keys,
            Label("group sizes", "baseline"),
        )
        # Without a cut, the noise in the many empty cells would add up to many large groups.
        return np.where(noisy.values > 2 * noisy.sigma, np.rint(noisy.values), 0).astype(np.int64)


def draw_sizes(histogram: Ints, groups: int, rng: np.random.Generator) -> Ints:
    """A size for each of `groups` groups, in random order and in the histogram's proportions."""
    steps = (np.arange(groups) + rng.random()) / max(groups, 1) * histogram.sum()
    return rng.permutation(np.searchsorted(histogram.cumsum(), steps, side="right"))


def synthesize_alone(
    database: Database, name: str, select: str, checks: list[str], budget: Budget, *, grouped: bool
) -> str:
    """Synthesize the rows of `select` as one table, and return the synthetic table's name.

    If `grouped`, several rows belong to one unit, which their column `unit` names. They then hang
    under a table of bare keys, so that privlava protects the whole unit. The baselines discard
    the synthetic grouping.
    """
    with database.connect() as connection:
        connection.execute(f"DROP SCHEMA IF EXISTS {name}, {name}_synth CASCADE")
        connection.execute(f"CREATE SCHEMA {name}; CREATE TABLE {name}.rows AS {select}")
        for column in connection.execute(f"TABLE {name}.rows LIMIT 0").description or []:
            connection.execute(f"ALTER TABLE {name}.rows ALTER {column.name} SET NOT NULL")
        for check in checks:
            connection.execute(f"ALTER TABLE {name}.rows ADD CHECK ({check})")
        if grouped:
            connection.execute(f"""
                CREATE TABLE {name}.units AS SELECT DISTINCT unit FROM {name}.rows;
                ALTER TABLE {name}.units ADD PRIMARY KEY (unit);
                ALTER TABLE {name}.rows ADD FOREIGN KEY (unit) REFERENCES {name}.units""")
        database.synthesize(name, *budget.per_table)
        connection.execute(f"DROP SCHEMA {name} CASCADE")
    return f"{name}_synth.rows"
