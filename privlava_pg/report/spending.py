"""What the ledger says about the run behind a mirror."""

from dataclasses import dataclass

from privlava_pg.database.interface import Database

# A resampled mirror has no run of its own: it comes from the last one.
_RUN = """
SELECT id, eps, delta, preset, to_char(started_at, 'YYYY-MM-DD HH24:MI "UTC"') AS started
FROM privlava.runs WHERE source = $1 ORDER BY target = $2 IS TRUE DESC, id DESC LIMIT 1
"""
_TOTAL = "SELECT runs, eps, eps_cap FROM privlava.budget WHERE source = $1"
_COSTS = """
SELECT purpose, table_name, count(*) AS releases, sum(rho) AS rho
FROM privlava.measurements WHERE run = $1::bigint GROUP BY 1, 2 ORDER BY 1, 2
"""


@dataclass(frozen=True)
class Cost:
    purpose: str
    table: str | None
    releases: int
    rho: float


@dataclass(frozen=True)
class Spending:
    run: int
    eps: float
    delta: float
    preset: str
    started: str
    runs: int  # on this source, in all
    total_eps: float
    cap: float | None
    costs: tuple[Cost, ...]


def read_spending(db: Database, source: str, target: str) -> Spending | None:
    for run, eps, delta, preset, started in db.query(_RUN, [source, target]):
        [(runs, total, cap)] = db.query(_TOTAL, [source])
        costs = tuple(Cost(*row) for row in db.query(_COSTS, [str(run)]))
        return Spending(run, eps, delta, preset, started, runs, total, cap, costs)
    return None
