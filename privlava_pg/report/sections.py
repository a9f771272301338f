"""The sections of the report, in the order in which they are read."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from statistics import fmean

from privlava_pg.catalog.schema import Schema
from privlava_pg.evaluate.results import Comparison, Kind, TableEvaluation
from privlava_pg.report import charts
from privlava_pg.report.markup import Content, Markup, tag
from privlava_pg.report.spending import Cost, Spending

_KINDS: dict[Kind, tuple[str, str]] = {
    "column": ("Columns", "each column alone"),
    "pair": ("Pairs", "two columns of a row"),
    "parent-child": ("Parent and child", "a row and its parent"),
    "sibling": ("Siblings", "two rows of one parent"),
    "fan-out": ("Fan-out", "children per parent"),
}
_GRADES = ((0.05, "close"), (0.15, "fair"), (float("inf"), "far"))
_WORST_COLUMNS = 6
_WORST_RELATIONS = 4
_OPEN_TABLES = 4
_MOST_BARS = 15


def summary(tables: Sequence[TableEvaluation], spending: Spending | None) -> Markup:
    real, synthetic = sum(t.real_rows for t in tables), sum(t.synthetic_rows for t in tables)
    comparisons = [each for table in tables for each in table.comparisons]
    tiles = [
        _tile(title, _figure(_mean(comparisons, kind)), meaning)
        for kind, (title, meaning) in _KINDS.items()
    ]
    if spending:
        tiles.insert(0, _tile("Privacy", f"ε = {spending.eps:g}", f"δ = {spending.delta:.3g}"))
    grades = [
        tag("span", name, class_=grade)
        for name, (_, grade) in zip(("under 5%", "under 15%", "more"), _GRADES, strict=True)
    ]
    return _section(
        "Summary",
        tag("div", tiles, class_="tiles"),
        tag(
            "p",
            f"The mirror has {synthetic:,} synthetic rows for {real:,} real ones, in ",
            f"{_counted(len(tables), 'private table')}. Each figure is a mean total variation ",
            "distance: the share of rows that would have to move for the two sides to agree (",
            [grades[0], ", ", grades[1], ", ", grades[2], ")."],
        ),
    )


def worst_tables(tables: Sequence[TableEvaluation], schema: Schema) -> Markup:
    header = ["Table", "Real rows", "Synthetic rows", *(title for title, _ in _KINDS.values())]
    rows = [
        tag(
            "tr",
            tag("th", tag("a", table.table, href=f"#table-{index}"), scope="row"),
            tag("td", f"{table.real_rows:,}"),
            tag("td", f"{table.synthetic_rows:,}"),
            (tag("td", _figure(_mean(table.comparisons, kind))) for kind in _KINDS),
        )
        for index, table in enumerate(worst_first(tables))
    ]
    head = tag("thead", tag("tr", (tag("th", title, scope="col") for title in header)))
    others = [
        tag("p", f"{treatment}: {', '.join(names)}.")
        for role, treatment in (("public", "Public, so copied"), ("skipped", "Skipped, so empty"))
        if (names := [table.id for table in schema.tables.values() if table.role == role])
    ]
    return _section(
        "Tables, worst first",
        tag("div", tag("table", head, tag("tbody", rows)), class_="card"),
        others,
    )


def worst_figures(tables: Sequence[TableEvaluation]) -> Iterator[Markup]:
    comparisons = [each for table in tables for each in table.comparisons]
    ranked = sorted(comparisons, key=lambda each: -each.distance)
    columns = [each for each in ranked if len(each.axes) == 1][:_WORST_COLUMNS]
    relations = _varied(each for each in ranked if len(each.axes) == 2 and each.distance)
    if columns:
        yield _section("Worst columns and fan-outs", _cards(columns), legend=True)
    if relations:
        note = tag("p", "Each chart shows the combinations of values that differ most.")
        yield _section("Worst relationships", _cards(relations, "wide"), note, legend=True)


def every_column(tables: Sequence[TableEvaluation]) -> Markup:
    blocks = [
        tag(
            "details",
            tag("summary", table.table),
            _cards([each for each in table.comparisons if len(each.axes) == 1]),
            id=f"table-{index}",
            open="" if index < _OPEN_TABLES else None,
        )
        for index, table in enumerate(worst_first(tables))
    ]
    note = (
        "A range of values leaves out its upper end, and any value that has a bar of its own. "
        "Keys, and columns in which no value is frequent, are compared only by their NULLs."
    )
    return _section("Real against synthetic", blocks, tag("p", note), legend=True)


def budget(spending: Spending | None) -> Markup:
    if spending is None:
        return _section("Where the budget went", tag("p", "The ledger has no run on this source."))
    releases = sum(cost.releases for cost in spending.costs)
    cap = "no cap" if spending.cap is None else f"a cap of {spending.cap:g}"
    return _section(
        "Where the budget went",
        tag(
            "div",
            _spent("By purpose", spending.costs, lambda cost: cost.purpose),
            _spent("By table", spending.costs, lambda cost: cost.table or "all tables"),
            class_="cards wide",
        ),
        tag(
            "p",
            f"Run {spending.run}, of {spending.started} with the {spending.preset} preset, made ",
            f"{_counted(releases, 'noisy release')}. The shares are of its cost in zCDP. ",
            f"This source has spent ε = {spending.total_eps:.3g} in ",
            f"{_counted(spending.runs, 'run')}, and has {cap}.",
        ),
    )


def worst_first(tables: Iterable[TableEvaluation]) -> list[TableEvaluation]:
    def badness(table: TableEvaluation) -> float:
        means = [_mean(table.comparisons, kind) for kind in _KINDS]
        return fmean([mean for mean in means if mean is not None] or [table.size_distance])

    return sorted(tables, key=badness, reverse=True)


def _varied(relations: Iterable[Comparison]) -> list[Comparison]:
    """The first few that share no column, since one bad column spoils all of its pairs."""
    chosen: list[Comparison] = []
    for relation in relations:
        if all(axis not in other.axes for other in chosen for axis in relation.axes):
            chosen.append(relation)
            if len(chosen) == _WORST_RELATIONS:
                break
    return chosen


def _spent(title: str, costs: Sequence[Cost], name: Callable[[Cost], str]) -> Markup:
    totals: dict[str, float] = defaultdict(float)
    for cost in costs:
        totals[name(cost)] += cost.rho
    whole = sum(totals.values()) or 1
    rows = [(label, [rho / whole]) for label, rho in sorted(totals.items(), key=lambda x: -x[1])]
    if len(rest := rows[_MOST_BARS:]) > 1:
        rows[_MOST_BARS:] = [(f"{len(rest)} others", [sum(share for _, [share] in rest)])]
    caption = tag("figcaption", tag("b", title))
    return tag("figure", caption, charts.bars(rows, width=516, longest=32), class_="card")


def _cards(comparisons: Sequence[Comparison], size: str = "") -> Markup:
    cards = [
        tag(
            "figure",
            tag("figcaption", tag("span", _title(each)), _figure(each.distance)),
            charts.histogram(each) if len(each.axes) == 1 else charts.widest_gaps(each),
            class_="card",
        )
        for each in comparisons
    ]
    return tag("div", cards or tag("p", "Nothing to compare."), class_=f"cards {size}".strip())


def _title(comparison: Comparison) -> Content:
    first, last = comparison.axes[0], comparison.axes[-1]
    table = tag("small", comparison.table)
    match comparison.kind:
        case "column":
            return [tag("b", first.column), table]
        case "pair":
            return [tag("b", f"{first.column} · {last.column}"), table]
        case "parent-child":
            tables = tag("small", f"{comparison.table} and its parent {last.table}")
            return [tag("b", f"{first.column} · {last.column}"), tables]
        case "sibling":
            tables = tag("small", f"two rows of {comparison.table} with one {comparison.parent}")
            return [tag("b", f"{first.column} · {last.column}"), tables]
        case "fan-out":
            key = tag("small", f"{comparison.table}, by {comparison.key}")
            return [tag("b", f"rows per {comparison.parent}"), key]


def _section(title: str, *content: Content, legend: bool = False) -> Markup:
    keys = [tag("span", name, class_=name) for name in ("real", "synthetic")]
    heading = tag("h2", title, tag("span", keys, class_="legend") if legend else None)
    return tag("section", heading, content)


def _tile(title: str, figure: Content, note: str) -> Markup:
    return tag("div", tag("b", title), tag("strong", figure), tag("small", note), class_="card")


def _mean(comparisons: Iterable[Comparison], kind: Kind) -> float | None:
    distances = [each.distance for each in comparisons if each.kind == kind]
    return fmean(distances) if distances else None


def _figure(distance: float | None) -> Markup:
    if distance is None:
        return tag("span", "–", class_="none")
    grade = next(name for limit, name in _GRADES if distance < limit)
    return tag("span", charts.percent(distance), class_=grade)


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
