"""TPC-H as in the paper's section 7.3: privlava against tables synthesized apart."""

from argparse import Namespace
from collections.abc import Callable
from statistics import fmean, median

from benchmarks import page
from benchmarks.baselines import tpch as baseline
from benchmarks.data import tpch as data
from benchmarks.harness import EPS, Bench, Database, log
from benchmarks.workloads.tpch import QUERIES, Answer, answers, relative_error

_TITLES = {"default": "privlava", "paper": "paper preset", "apart": "tables apart"}


def measure(bench: Bench, arguments: Namespace, results: page.Results) -> None:
    scale = arguments.tpch_scale

    def load(database: Database) -> None:
        with database.connect() as connection:
            data.load(connection, scale)

    with bench.database(f"tpch_{scale:g}".replace(".", "_"), load) as database:
        with database.connect() as connection:
            tables = ", ".join(f"'{table}'" for table in data.PUBLIC_TABLES)
            connection.execute(f"SELECT privlava.mark_public({tables})")
            [(orders, lines)] = connection.execute(
                "SELECT (SELECT count(*) FROM orders), (SELECT count(*) FROM lineitem)"
            )
            truth = {
                name: values for name, values in answers(connection, "public").items() if values
            }
        for system in arguments.systems or ("default", "apart"):
            if system in _TITLES:
                runs = [_run(database, system, 1 / lines, truth) for _ in range(arguments.runs)]
                results.put(
                    {"orders": orders, "lines": lines, "system": system},
                    {"runs": runs},
                )


def _run(database: Database, system: str, delta: float, truth: dict[str, Answer]) -> page.Record:
    record: page.Record = {}
    if system == "apart":
        baseline.apart(database, EPS, delta)
    else:
        run = database.synthesize("public", EPS, delta, "paper" if system == "paper" else "default")
        record = {"seconds": run.seconds, "peak": run.peak}
    with database.connect() as connection:
        found = answers(connection, baseline.SCHEMA if system == "apart" else "public_synth")
    errors = {name: relative_error(values, found[name]) for name, values in truth.items()}
    errors["mean"] = fmean(errors.values())
    log(f"TPC-H, {system}: {', '.join(f'{name} {error:.3f}' for name, error in errors.items())}")
    return record | errors


def render(records: list[page.Record]) -> str:
    """The largest scale that was measured."""
    orders = max(record["orders"] for record in records)
    records = [record for record in records if record["orders"] == orders]

    def cell(record: page.Record, name: str, show: Callable[[float], str]) -> str:
        runs = record["runs"]
        return show(median(run[name] for run in runs)) if name in runs[0] else ""

    rows = [
        [
            _TITLES[record["system"]],
            *(cell(record, name, "{:.3f}".format) for name in [*QUERIES, "mean"]),
            cell(record, "seconds", "{:.0f} s".format),
            len(record["runs"]),
        ]
        for record in records
    ]
    size = f"{orders:,} orders and {records[0]['lines']:,} line items, at ε = {EPS}:"
    return f"{size}\n\n{page.table(['system', *QUERIES, 'mean', 'time', 'runs'], rows)}"
