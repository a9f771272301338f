"""What a run keeps about a table's columns: enough to turn codes into values."""

from dataclasses import dataclass, field
from typing import Literal

from privlava_pg.arrays import Bools, Floats, Ints
from privlava_pg.columns.axis import Axis
from privlava_pg.columns.spans import Spans

Template = tuple[str, ...]
"""A family of strings of one length: the characters that each position may have."""


@dataclass(frozen=True)
class Shape:
    """A fine histogram of ticks. Each cell belongs to one code, and includes both of its ends."""

    firsts: Ints
    lasts: Ints
    weights: Floats
    codes: Ints
    grains: tuple[int, ...] = (1,)  # within a cell, values are multiples of one of these
    grain_shares: tuple[float, ...] = (1.0,)

    @property
    def size(self) -> int:
        return int(self.codes.max()) + 1


@dataclass(frozen=True)
class Rhythm:
    """How likely each hour of the day, day of the week or day of the month is, the top being 1."""

    cycle: Literal["hour", "weekday", "monthday"]
    odds: Floats


@dataclass(frozen=True)
class Anchor:
    column: str
    axis: Axis
    of_owner: bool = False


@dataclass(frozen=True)
class Gap:
    """The column is the latest of its anchors plus a gap. Its codes are the gap's."""

    anchors: tuple[Anchor, ...]
    shape: Shape
    spans: Spans
    pins: tuple[int, ...] = ()  # frequent values that ignore the anchor, such as 9999-12-31
    grain: int = 1  # the anchor is first cut down to a multiple of it, to keep round values round


@dataclass(frozen=True)
class Numbers:
    """A column whose type has an axis."""

    variable: str
    axis: Axis
    spans: Spans
    shape: Shape  # with a gap, it serves the rows that have no anchor
    gap: Gap | None = None
    rhythms: tuple[Rhythm, ...] = ()

    @property
    def coded(self) -> Shape:
        return self.gap.shape if self.gap else self.shape


@dataclass(frozen=True)
class Ranges:
    """A range, or a multirange of one range, as its lower bound and its width."""

    lower: Numbers
    upper: Numbers  # a gap from the lower bound
    brackets: str = "[)"
    is_multirange: bool = False

    @property
    def variable(self) -> str:
        return self.lower.variable


@dataclass(frozen=True)
class Filler:
    """Makes values that owe nothing to the data, in the first of three ways that is set."""

    fake: str | None = None  # a kind of plausible value
    templates: tuple[Template, ...] = ()
    parts: tuple[str, ...] = ()  # with a serial number between each two
    max_length: int | None = None


@dataclass(frozen=True)
class Categories:
    """Values with their weights and codes, and one more entry last, for what was too rare."""

    variable: str
    values: tuple[str | None, ...]
    weights: Floats
    codes: Ints
    fillers: tuple[Filler, ...] = ()  # the best first; none if the values are all there can be

    @property
    def size(self) -> int:
        return int(self.codes.max()) + 1


Domain = Numbers | Ranges | Categories


@dataclass(frozen=True)
class Rule:
    """The combinations of some columns' codes that a CHECK allows."""

    variables: tuple[str, ...]
    states: tuple[Ints, ...]  # for each variable, each code's index along its axis of `valid`
    valid: Bools


@dataclass(frozen=True)
class TableColumns:
    domains: dict[str, Domain] = field(default_factory=dict)  # each after its anchors
    computed: dict[str, str] = field(default_factory=dict)  # SQL over the other columns
    rules: tuple[Rule, ...] = ()


def sizes(domain: Domain) -> dict[str, int]:
    """The domain's variables, with the number of codes of each."""
    if isinstance(domain, Ranges):
        return sizes(domain.lower) | sizes(domain.upper)
    return {domain.variable: domain.coded.size if isinstance(domain, Numbers) else domain.size}


def anchors(domain: Domain) -> tuple[Anchor, ...]:
    return domain.gap.anchors if isinstance(domain, Numbers) and domain.gap else ()
