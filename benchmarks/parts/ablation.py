"""The error of the default preset with one improvement taken out."""

from argparse import Namespace
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from statistics import median
from typing import Any
from unittest.mock import patch

import numpy as np

from benchmarks import local, page
from benchmarks.data import survey
from benchmarks.data.sources import open_raw_cps
from benchmarks.harness import Bench, Database, log
from benchmarks.workloads import census, means

_LEARN = "privlava_pg.learn"


def _independent_draws() -> AbstractContextManager[Any]:
    """A debt that is spread over endless rows is never paid."""
    from privlava_pg.backend.calibration import CONTEXTS, FACTORS

    endless = np.full((FACTORS, CONTEXTS), 1e30, np.float32)
    return patch("privlava_pg.backend.sampling._Sampler._crowds", return_value=endless)


@contextmanager
def _plain_raking() -> Iterator[None]:
    from privlava_pg.backend import calibration

    with patch.object(calibration, "OVERSHOOT", 0):
        calibration.rake.clear_cache()
        yield
    calibration.rake.clear_cache()


WITHOUT: dict[str, Callable[[], AbstractContextManager[Any]]] = {
    "nothing": nullcontext,
    "latent classes": lambda: patch(f"{_LEARN}.default.MOST_CLASSES", 1),
    "ancestors' variables": lambda: patch(f"{_LEARN}.candidates.Candidates.offered", lambda _: []),
    "siblings' variables": lambda: patch(f"{_LEARN}.candidates.SIBLINGS", ()),
    "opening by size": lambda: patch(f"{_LEARN}.opening.SIGNAL_FOR_SIZES", np.inf),
    "interpolation over sizes": lambda: patch(f"{_LEARN}.opening.interpolated", lambda m, _: m),
    "positions in a group": lambda: patch(f"{_LEARN}.default.POSITIONS", 1),
    "coarse variables": lambda: patch(f"{_LEARN}.candidates.COARSE_CODES", ()),
    "shrinkage": lambda: patch(f"{_LEARN}.selection.shrink", lambda noisy, _: noisy),
    "neighbours in shrinkage": lambda: patch(f"{_LEARN}.shrinkage.SMOOTH_CODES", np.inf),
    "relative error in selection": lambda: patch(f"{_LEARN}.scoring.EMPHASIS", 0),
    "the prior in selection": lambda: patch(
        f"{_LEARN}.scoring.log_prior", lambda e: np.zeros(len(e))
    ),
    "balanced draws": _independent_draws,
    "overshoot in raking": _plain_raking,
}


_FOR_MEANS = ("nothing", "shrinkage", "neighbours in shrinkage")


def measure(bench: Bench, arguments: Namespace, results: page.Results) -> None:
    for source in arguments.surveys:
        with source.open(bench) as database, database.connect() as connection:
            real = survey.read(connection, "public")
            workload = census.Workload(real, source.max_size)
            for name in arguments.without or WITHOUT:
                errors = [
                    workload.error(survey.read(connection, mirror))
                    for mirror in _mirrors(database, len(real.persons), name, arguments.runs)
                ]
                _record(results, source.name, name, errors)


def measure_means(bench: Bench, arguments: Namespace, results: page.Results) -> None:
    with open_raw_cps(bench) as database, database.connect() as connection:
        [(filers,)] = connection.execute("SELECT count(*) FROM filer")
        workload = means.Workload(connection)
        for name in arguments.without or _FOR_MEANS:
            errors = list(map(workload.error, _mirrors(database, filers, name, arguments.runs)))
            _record(results, "raw CPS", name, errors)


def _mirrors(database: Database, persons: int, without: str, runs: int) -> Iterator[str]:
    with WITHOUT[without]():
        for _ in range(runs):
            local.synthesize(database, 1 / persons)
            yield "public_synth"


def _record(results: page.Results, data: str, without: str, errors: list[float]) -> None:
    log(f"{data} without {without}: {', '.join(f'{error:.4f}' for error in errors)}")
    results.put({"survey": data, "without": without}, {"runs": errors})


def render(records: list[page.Record]) -> str:
    runs = {r["survey"]: len(r["runs"]) for r in sorted(records, key=lambda r: r["survey"])}
    errors = {(r["survey"], r["without"]): f"{median(r['runs']):#.3g}" for r in records}
    rows = [[name, *(errors.get((each, name), "") for each in runs)] for name in WITHOUT]
    measured = [row for row in rows if any(row[1:])]
    return page.table(["without", *runs], [*measured, ["runs", *runs.values()]])
