"""The census workload and the distances, for each survey, system and ε."""

from argparse import Namespace
from collections.abc import Iterable
from itertools import product
from pathlib import Path
from statistics import median

from benchmarks import page
from benchmarks.baselines import survey as baselines
from benchmarks.data import survey
from benchmarks.data.survey import Survey
from benchmarks.harness import EPS, Bench, Database, log
from benchmarks.workloads.census import Workload
from benchmarks.workloads.distances import distances

SYSTEMS = {
    "default": "privlava",
    "paper": "paper preset",
    "apart": "tables apart",
    "joined": "join and split",
}
PLOT = "error-against-epsilon.svg"
_FIGURES = ("census", "household", "person", "cross", "sibling", "fan-out")


def measure(bench: Bench, arguments: Namespace, results: page.Results) -> None:
    for source in arguments.surveys:
        with source.open(bench) as database:
            with database.connect() as connection:
                real = survey.read(connection, "public")
            workload = Workload(real, source.max_size)
            for system, eps in product(arguments.systems or SYSTEMS, arguments.eps):
                runs = []
                for _ in range(arguments.runs):
                    synthetic = _synthesize(database, real, system, eps)
                    runs.append({"census": workload.error(synthetic)} | distances(real, synthetic))
                    log(f"{source.name}, {system}, ε = {eps:g}: census {runs[-1]['census']:.4f}")
                results.put({"survey": source.name, "system": system, "eps": eps}, {"runs": runs})


def _synthesize(database: Database, real: Survey, system: str, eps: float) -> Survey:
    delta = 1 / len(real.persons)
    if system == "apart":
        return baselines.apart(database, real, eps, delta)
    if system == "joined":
        return baselines.joined(database, real, eps, delta)
    database.synthesize("public", eps, delta, "paper" if system == "paper" else "default")
    with database.connect() as connection:
        return survey.read(connection, "public_synth")


def render(records: list[page.Record]) -> str:
    budgets = sorted({record["eps"] for record in records})
    curves = [
        [name, SYSTEMS[system], *(f"{curve[eps]:.3f}" if eps in curve else "" for eps in budgets)]
        for (name, system), curve in _curves(records).items()
    ]
    details = [
        [
            record["survey"],
            SYSTEMS[record["system"]],
            *(f"{_median(record, figure):.3f}" for figure in _FIGURES),
            len(record["runs"]),
        ]
        for record in _in_order(records)
        if record["eps"] == EPS
    ]
    return "\n\n".join(
        [
            f"![The census error against ε, for each survey and system]({PLOT})",
            page.table(["survey", "system", *(f"ε = {eps:g}" for eps in budgets)], curves, 2),
            f"All figures at ε = {EPS}:",
            page.table(["survey", "system", *_FIGURES, "runs"], details, 2),
        ]
    )


def plot(records: list[page.Record], path: Path) -> None:
    from matplotlib import rc_context
    from matplotlib.figure import Figure
    from matplotlib.ticker import FormatStrFormatter, LogLocator, NullFormatter

    names = list(dict.fromkeys(record["survey"] for record in _in_order(records)))
    budgets = sorted({record["eps"] for record in records})
    figure = Figure(figsize=(1.6 + 3 * len(names), 3.4), layout="constrained")
    panels = dict(zip(names, figure.subplots(1, len(names), squeeze=False)[0], strict=True))
    lines = {}
    for (name, system), curve in _curves(records).items():
        style = list(SYSTEMS).index(system)
        [lines[SYSTEMS[system]]] = panels[name].loglog(
            *zip(*sorted(curve.items()), strict=True), color=f"C{style}", marker="os^v"[style]
        )
    for name, panel in panels.items():
        panel.set(title=name, xlabel="ε")
        panel.set_xticks(budgets, [f"{eps:g}" for eps in budgets])
        panel.xaxis.set_minor_formatter(NullFormatter())
        panel.yaxis.set_major_locator(LogLocator(subs=(1, 2, 3, 5)))
        panel.yaxis.set_major_formatter(FormatStrFormatter("%g"))
        panel.yaxis.set_minor_formatter(NullFormatter())
        panel.grid(alpha=0.3)
    panels[names[0]].set_ylabel("mean relative error")
    figure.legend(lines.values(), lines.keys(), loc="outside right center", frameon=False)
    # Without a date and with a fixed salt, the same figures give the same file.
    with rc_context({"svg.hashsalt": "privlava", "svg.fonttype": "none"}):
        figure.savefig(path, metadata={"Date": None})


def _curves(records: list[page.Record]) -> dict[tuple[str, str], dict[float, float]]:
    curves: dict[tuple[str, str], dict[float, float]] = {}
    for record in _in_order(records):
        curve = curves.setdefault((record["survey"], record["system"]), {})
        curve[record["eps"]] = _median(record, "census")
    return curves


def _in_order(records: Iterable[page.Record]) -> list[page.Record]:
    return sorted(records, key=lambda r: (r["survey"], list(SYSTEMS).index(r["system"])))


def _median(record: page.Record, figure: str) -> float:
    return float(median(run[figure] for run in record["runs"]))
