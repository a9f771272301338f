"""The error of the default preset with one improvement taken out."""

import math
from argparse import Namespace
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from statistics import median
from typing import Any
from unittest.mock import patch

import numpy as np

from benchmarks import local, page
from benchmarks.data import survey
from benchmarks.data.sources import open_raw_cps
from benchmarks.harness import EPS, Bench, Database, log
from benchmarks.workloads import census, means
from privlava_pg.learn.trials import SMALL_TRIAL

_LEARN, _SAMPLING = "privlava_pg.learn", "privlava_pg.backend.sampling"
_LARGE_PERSONS = 1_700_000
_SMALL_EPS = 0.1


def _independent_draws() -> AbstractContextManager[Any]:
    """A debt that is spread over endless rows is never paid."""
    from privlava_pg.backend.calibration import CONTEXTS
    from privlava_pg.backend.sampling import DEPTHS

    endless = np.full((DEPTHS[-1], CONTEXTS), 1e30, np.float32)
    return patch(f"{_SAMPLING}._Sampler._crowds", return_value=endless)


@contextmanager
def _without_contexts() -> Iterator[None]:
    with (
        patch(f"{_LEARN}.selection.with_contexts", lambda marginals, _: marginals),
        patch(f"{_LEARN}.scoring.WIDE_TERMS", np.inf),
    ):
        yield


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
    "contexts and wide scores": _without_contexts,
    "balanced draws": _independent_draws,
    "overshoot in raking": _plain_raking,
    "reconciled margins": lambda: patch(
        f"{_LEARN}.selection.Selection._reconciled", lambda _, marginal: marginal
    ),
    "factors past 32": lambda: patch(f"{_SAMPLING}.DEPTHS", (32,)),
    "sizes against sizes": lambda: patch(f"{_LEARN}.opening._sizes_below", lambda *_: []),
    "larger trials": lambda: patch(f"{_LEARN}.trials.LARGEST_TRIAL", SMALL_TRIAL),
    "longer raking": lambda: patch("privlava_pg.sample.tables._sweeps", lambda _: (5,)),
    "more budget for sizes": lambda: patch(f"{_LEARN}.default.SIGNAL_FOR_GROUPS", 0),
    "short tails of sizes": lambda: patch(f"{_LEARN}.sizes.FAINT", -np.inf),
}

# Some act only on large tables, under heavy noise or on three levels, or do not show in counts.
_FOR_LARGE = ("nothing", "larger trials", "longer raking")
_FOR_MEANS = ("nothing", "shrinkage", "neighbours in shrinkage", "sizes against sizes")
_FOR_NOISY = ("nothing", "more budget for sizes", "short tails of sizes")
_ELSEWHERE = (*_FOR_LARGE[1:], *_FOR_NOISY[1:], "sizes against sizes")
_FOR_SURVEYS = [name for name in WITHOUT if name not in _ELSEWHERE]


def measure(bench: Bench, arguments: Namespace, results: page.Results) -> None:
    _measure_surveys(bench, arguments, results, _FOR_SURVEYS, EPS)


def measure_noisy(bench: Bench, arguments: Namespace, results: page.Results) -> None:
    _measure_surveys(bench, arguments, results, _FOR_NOISY, _SMALL_EPS)


def _measure_surveys(
    bench: Bench, arguments: Namespace, results: page.Results, usual: Iterable[str], eps: float
) -> None:
    rows, runs = arguments.without or usual, arguments.runs
    for source in arguments.surveys:
        with source.open(bench) as database:
            for name, errors in _census(database, "public", source.max_size, rows, runs, eps):
                _record(results, source.name, name, errors)


def measure_large(bench: Bench, arguments: Namespace, results: page.Results) -> None:
    """The first survey, repeated to the size of the paper's census."""
    source, rows = arguments.surveys[0], arguments.without or _FOR_LARGE
    with source.open(bench) as database, database.connect() as connection:
        [(persons,)] = connection.execute("SELECT count(*) FROM person")
        times = math.ceil(_LARGE_PERSONS / persons)
        connection.execute("DROP SCHEMA IF EXISTS repeated CASCADE")
        survey.copy(connection, "public", "repeated", times)
        for name, errors in _census(database, "repeated", source.max_size, rows, arguments.runs):
            _record(results, f"{source.name} × {times}", name, errors)
        connection.execute("DROP SCHEMA repeated, repeated_synth CASCADE")


def measure_means(bench: Bench, arguments: Namespace, results: page.Results) -> None:
    with open_raw_cps(bench) as database, database.connect() as connection:
        [(filers,)] = connection.execute("SELECT count(*) FROM filer")
        workload = means.Workload(connection)
        for name in arguments.without or _FOR_MEANS:
            errors = list(map(workload.error, _mirrors(database, filers, name, arguments.runs)))
            _record(results, "raw CPS", name, errors)


def _census(
    database: Database, schema: str, max_size: int, rows: Iterable[str], runs: int, eps: float = EPS
) -> Iterator[tuple[str, list[float]]]:
    with database.connect() as connection:
        real = survey.read(connection, schema)
        workload = census.Workload(real, max_size)
        for name in rows:
            mirrors = _mirrors(database, len(real.persons), name, runs, schema, eps)
            yield name, [workload.error(survey.read(connection, mirror)) for mirror in mirrors]


def _mirrors(
    database: Database,
    persons: int,
    without: str,
    runs: int,
    schema: str = "public",
    eps: float = EPS,
) -> Iterator[str]:
    with WITHOUT[without]():
        for _ in range(runs):
            yield local.synthesize(database, 1 / persons, schema, eps)


def _record(results: page.Results, data: str, without: str, errors: list[float]) -> None:
    log(f"{data} without {without}: {', '.join(f'{error:.4f}' for error in errors)}")
    results.put({"survey": data, "without": without}, {"runs": errors})


def render(records: list[page.Record]) -> str:
    runs = {r["survey"]: len(r["runs"]) for r in sorted(records, key=lambda r: r["survey"])}
    errors = {(r["survey"], r["without"]): f"{median(r['runs']):#.3g}" for r in records}
    rows = [[name, *(errors.get((each, name), "") for each in runs)] for name in WITHOUT]
    measured = [row for row in rows if any(row[1:])]
    return page.table(["without", *runs], [*measured, ["runs", *runs.values()]])
