"""Time and memory as a survey is repeated, beside a plain SQL copy of the same rows."""

import math
import time
from argparse import Namespace
from statistics import median

from benchmarks import page
from benchmarks.data import survey
from benchmarks.harness import EPS, Bench, Database, log


def measure(bench: Bench, arguments: Namespace, results: page.Results) -> None:
    for source in arguments.surveys:
        with source.open(bench) as database:
            for times in arguments.repeats:
                figures = _measure(database, times, arguments.runs, None)
                results.put({"survey": source.name, "times": times}, figures)


def measure_limited(bench: Bench, arguments: Namespace, results: page.Results) -> None:
    """One run on the first survey, repeated until it is far larger than the memory setting."""
    source = arguments.surveys[0]
    with source.open(bench) as database:
        times = math.ceil(arguments.rows / sum(_sizes(database, "public")))
        figures = _measure(database, times, 1, arguments.memory)
        results.put({"survey": source.name, "times": times, "memory": arguments.memory}, figures)


def _measure(database: Database, times: int, runs: int, memory: str | None) -> page.Record:
    with database.connect() as connection:
        connection.execute("DROP SCHEMA IF EXISTS repeated, plain CASCADE")
        survey.copy(connection, "public", "repeated", times)
        connection.execute("VACUUM repeated.household, repeated.person")
        households, persons = _sizes(database, "repeated")
        copies, mirrors = [], []
        for _ in range(runs):
            copies.append(_plain_copy(database))
            mirrors.append(database.synthesize("repeated", EPS, 1 / persons, memory=memory))
            log(f"{persons:,} persons: {mirrors[-1].seconds:.1f} s, copy {copies[-1]:.1f} s")
        written = sum(_sizes(database, "repeated_synth"))
        connection.execute("DROP SCHEMA repeated, repeated_synth CASCADE")
    return {
        "rows": households + persons,
        "persons": persons,
        "written": written,
        "seconds": median(run.seconds for run in mirrors),
        "copy": median(copies),
        "peak": max(run.peak for run in mirrors),
        "runs": runs,
    }


def _plain_copy(database: Database) -> float:
    with database.connect() as connection:
        started = time.perf_counter()
        survey.copy(connection, "repeated", "plain")
        seconds = time.perf_counter() - started
        connection.execute("DROP SCHEMA plain CASCADE")
    return seconds


def _sizes(database: Database, schema: str) -> tuple[int, int]:
    with database.connect() as connection:
        [(households, persons)] = connection.execute(f"""
            SELECT (SELECT count(*) FROM {schema}.household), (SELECT count(*) FROM {schema}.person)
            """)
    return households, persons


def render(records: list[page.Record]) -> str:
    header = ["survey", "persons", "all rows", "rows written", "time", "plain copy", "ratio"]
    rows = [
        [
            f"{record['survey']} × {record['times']}"
            + (f", memory setting {record['memory']}" if "memory" in record else ""),
            *(f"{record[count]:,}" for count in ("persons", "rows", "written")),
            f"{record['seconds']:.0f} s",
            f"{record['copy']:.1f} s",
            f"{record['seconds'] / record['copy']:.0f}",
            f"{record['peak'] / 2**20:,.0f} MiB" if record["peak"] else "",
            record["runs"],
        ]
        for record in sorted(records, key=lambda record: (record["survey"], record["times"]))
    ]
    return page.table([*header, "peak memory", "runs"], rows)
