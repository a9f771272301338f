"""Bar charts as inline SVG."""

import unicodedata
from collections.abc import Sequence

import numpy as np

from privlava_pg.evaluate.results import Comparison, shares
from privlava_pg.report.markup import Markup, tag

_ROW = 17
_CHARACTER = 6.7  # the width of one, in the labels' monospaced font
_FIGURE = 44  # the width of a percentage
_WIDEST_GAPS = 7


def histogram(comparison: Comparison) -> Markup:
    """Each bin's share in the source and in the mirror."""
    bins = zip(
        comparison.axes[0].labels,
        shares(comparison.real),
        shares(comparison.synthetic),
        strict=True,
    )
    rows = [(label, (real, synthetic)) for label, real, synthetic in bins if real or synthetic]
    return bars(rows, width=330, longest=22)


def widest_gaps(comparison: Comparison) -> Markup:
    """The cells of a two-way table in which the source and the mirror differ most."""
    real, synthetic = shares(comparison.real), shares(comparison.synthetic)
    gaps = np.abs(real - synthetic)
    if comparison.kind == "sibling":
        gaps = np.triu(gaps)  # the table is symmetric
    widest = np.argsort(-gaps, axis=None, kind="stable")[:_WIDEST_GAPS]
    first, second = (axis.labels for axis in comparison.axes)
    rows = [
        (f"{_cut(first[i], 18)} · {_cut(second[j], 18)}", (real[i, j], synthetic[i, j]))
        for i, j in zip(*np.unravel_index(widest, gaps.shape), strict=True)
        if gaps[i, j]
    ]
    return bars(rows, width=516, longest=39)


def bars(rows: Sequence[tuple[str, Sequence[float]]], width: int, longest: int) -> Markup:
    """Labelled shares: either a real and a synthetic one in each row, or a single one."""
    series = ("real", "synthetic") if rows and len(rows[0][1]) == 2 else ("spent",)
    start = 8 + _CHARACTER * min(longest, max((_width(label) for label, _ in rows), default=0))
    largest = max((share for _, values in rows for share in values), default=0) or 1
    scale = (width - start - _FIGURE * len(series) - 4) / largest
    thickness = 12 / len(series)
    shapes = []
    for index, (label, values) in enumerate(rows):
        top = index * _ROW + 2
        parts = [tag("title", label), tag("text", _cut(label, longest), x=start - 8, y=top + 10)]
        for place, (name, share) in enumerate(zip(series, values, strict=True)):
            y, right = top + place * thickness, width - _FIGURE * (len(series) - 1 - place)
            length = max(share * scale, 0.5 if share else 0)
            parts.append(tag("rect", x=start, y=y, width=length, height=thickness, class_=name))
            parts.append(tag("text", percent(share), x=right, y=top + 10, class_=name))
        shapes.append(tag("g", parts))
    return tag("svg", shapes, viewBox=f"0 0 {width} {len(rows) * _ROW}", role="img")


def percent(share: float) -> str:
    return "100%" if share > 0.9995 else f"{share:.1%}"


def _cut(text: str, longest: int) -> str:
    if _width(text) <= longest:
        return text
    text = text[:longest]
    while _width(text) >= longest:
        text = text[:-1]
    return f"{text}…"


def _width(text: str) -> int:
    """In columns. Wide scripts take two, and so does a control character, shown as an escape."""
    return sum(2 if c < " " or unicodedata.east_asian_width(c) in "WF" else 1 for c in text)
