"""Measures privlava, and writes the tables and the plot of docs/benchmarks.md."""

import argparse
import signal
from collections.abc import Callable, Iterable
from contextlib import nullcontext
from dataclasses import dataclass
from pathlib import Path

import psycopg

from benchmarks import page
from benchmarks.data.sources import CODED_CPS, SurveySource
from benchmarks.harness import SERVER_SETTINGS, WORK_DIRECTORY, Bench, log
from benchmarks.parts import ablation, accuracy, fitting, raw, speed, tpch
from privlava_pg.install.sandbox import temporary_server

DOCS = Path(__file__).parents[1] / "docs"
_PAGE = "benchmarks.md"


@dataclass(frozen=True)
class Part:
    measure: Callable[[Bench, argparse.Namespace, page.Results], None]
    render: Callable[[list[page.Record]], str]


PARTS = {
    "accuracy": Part(accuracy.measure, accuracy.render),
    "ablation": Part(ablation.measure, ablation.render),
    "large": Part(ablation.measure_large, ablation.render),
    "noisy": Part(ablation.measure_noisy, ablation.render),
    "means": Part(ablation.measure_means, ablation.render),
    "raw": Part(raw.measure, raw.render),
    "tpch": Part(tpch.measure, tpch.render),
    "speed": Part(speed.measure, speed.render),
    "fitting": Part(fitting.measure, fitting.render),
    "memory": Part(speed.measure_limited, speed.render),
}


def main() -> None:
    arguments = _parse()
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that the server is removed
    server = nullcontext(arguments.dsn) if arguments.dsn else temporary_server(SERVER_SETTINGS)
    with server as dsn:
        with psycopg.connect(dsn) as connection:
            hardware = page.hardware(connection.info.server_version)
        flags = arguments.keep, arguments.client, arguments.verbose
        bench = Bench(dsn, arguments.directory, arguments.prefix, *flags)
        for name in arguments.parts:
            results = page.Results(arguments.directory / f"{name}.json")
            if not arguments.no_run:
                PARTS[name].measure(bench, arguments, results)
            if results.records:
                print(f"\n## {name}\n\n{_section(name, results.records, hardware)}\n", flush=True)
                if arguments.docs:
                    write_page([name], arguments.directory, hardware, DOCS)
                else:
                    write_page(PARTS, arguments.directory, hardware, arguments.directory)


def write_page(parts: Iterable[str], directory: Path, hardware: str, output: Path) -> None:
    """Write the docs' page to `output`, with the results that `directory` has for these parts."""
    path, text = output / _PAGE, (DOCS / _PAGE).read_text()
    for name in parts:
        if records := page.Results(directory / f"{name}.json").records:
            text = page.fill(text, name, _section(name, records, hardware))
            if name == "accuracy":
                accuracy.plot(records, output / accuracy.PLOT)
    path.write_text(text)
    log(f"wrote {path}")


def _section(name: str, records: list[page.Record], hardware: str) -> str:
    return f"{PARTS[name].render(records)}\n\nMeasured on {hardware}."


def _parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    add = parser.add_argument
    add("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)} (default: all)")
    add = parser.add_argument_group("what to measure").add_argument
    add(
        "--survey",
        dest="surveys",
        action="append",
        type=SurveySource.parse,
        metavar="FILE:MAX_SIZE",
        help='an SQL dump of a coded survey, or "cps" (the default); may be repeated',
    )
    add("--systems", nargs="+", choices=accuracy.SYSTEMS, help="for accuracy and tpch")
    add("--eps", nargs="+", type=float, default=[0.1, 0.4, 1.6, 3.2], help="for accuracy")
    add(
        "--without",
        nargs="+",
        choices=ablation.WITHOUT,
        metavar="ROW",
        help="for ablation, large, noisy and means",
    )
    add("--runs", type=_count, default=3, help="report the median of so many (default: 3)")
    add("--tpch-scale", type=float, default=2, help="the default, 2, leaves a million orders")
    add("--repeats", nargs="+", type=_count, default=[1, 10], help="for speed (default: 1 10)")
    add("--every", type=_count, default=1, help="for fitting: take every n-th model (default: 1)")
    add("--rows", type=_count, default=10_000_000, help="for memory (default: 10000000)")
    add("--memory", default="1GB", help="for memory: the setting (default: 1GB)")
    add = parser.add_argument_group("where").add_argument
    add("--dsn", help="use this server, as a superuser, in place of a throwaway one")
    add("--prefix", default="privlava_bench", help="of the databases that are made there")
    add("--keep", action="store_true", help="keep those databases, to save loading them again")
    add("--client", action="store_true", help="run the engine here, not inside the server")
    add("--directory", type=Path, default=WORK_DIRECTORY, help="for downloads and results")
    add("--docs", action="store_true", help="write the page and the plot into docs/")
    add("--no-run", action="store_true", help="only write the results that --directory holds")
    add("-v", "--verbose", action="store_true", help="show each run's notices, with their times")
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.parts if name not in PARTS]:
        parser.error(f"there is no part named {unknown[0]}: choose from {', '.join(PARTS)}")
    arguments.parts = arguments.parts or list(PARTS)
    arguments.surveys = arguments.surveys or [CODED_CPS]
    return arguments


def _count(text: str) -> int:
    if not (text.isdecimal() and int(text) > 0):
        raise argparse.ArgumentTypeError("expected a whole number above 0")
    return int(text)


if __name__ == "__main__":
    main()
