"""Ordered types as number lines. A value is a whole number of ticks, exact in 64 bits."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Literal

from privlava_pg.catalog.schema import ColumnType

# What is no point of the line has a tick above it. The largest bigint is its own INFINITY.
INFINITY = 2**63 - 1
NAN = INFINITY - 1
MINUS_INFINITY = INFINITY - 2
NULL = INFINITY - 3
EMPTY = INFINITY - 4  # a range
UNBOUNDED = INFINITY - 5  # a range's end
LOOSE = INFINITY - 6  # a gap that has nothing to start from
SPECIAL = INFINITY - 63  # the first of them; those from here up stand for a gap's pins

LIMIT = 4 * 10**18
"""Ticks within this bound can be subtracted without overflow."""

DAY = 86_400
_FIRST_DAY, _LAST_DAY = -2_440_000, 35_000_000  # from 1970: about 4712 BC and AD 97,800
_CLOCK_STEPS = (1, 5, 10, 30, 60, 300, 900, 1800, 3600, 7200, 21_600, 43_200)
_CLOCK_GRAINS = (1, 60, 300, 900, 1800, 3600, DAY)

Kind = Literal[
    "integer", "decimal", "float", "money",
    "date", "timestamp", "timestamptz", "time", "timetz", "interval",
]  # fmt: skip


@dataclass(frozen=True)
class Axis:
    """A tick is 10 ** `exponent` of the type's measure: seconds for times, days for dates."""

    kind: Kind
    low: int
    high: int
    exponent: int = 0
    # Where the type has more digits than 64 bits hold, the exponent follows the data, and these
    # are the powers of ten of the type's smallest step and of its bound.
    decades: tuple[int, int] | None = None
    in_months: bool = False  # an interval's 30 days are written as a month

    @property
    def is_calendar(self) -> bool:
        return self.kind in ("date", "timestamp", "timestamptz")

    @property
    def has_clock(self) -> bool:
        return self.kind in ("timestamp", "timestamptz", "time", "timetz", "interval")

    @property
    def has_tail(self) -> bool:
        """Whether its points are amounts, which people add up, rather than moments."""
        return not self.is_calendar and self.kind not in ("time", "timetz")

    @property
    def tick(self) -> Fraction:
        """The size of a tick, in seconds if it is a span of time."""
        return Fraction(DAY) if self.kind == "date" else Fraction(10) ** self.exponent

    @property
    def specials(self) -> tuple[int, ...]:
        if self.kind in ("decimal", "float"):
            return (MINUS_INFINITY, NAN, INFINITY)
        if self.is_calendar or self.kind == "interval":
            return (MINUS_INFINITY, INFINITY)
        return (INFINITY,) if self.high == SPECIAL - 1 else ()

    def ticks(self, amount: Fraction | int) -> int:
        """The number of whole ticks in so many seconds, or in a plain number."""
        return math.floor(amount / self.tick)

    def steps(self) -> list[int]:
        """Widths for cells, whose multiples are round, in rising order."""
        decimal = [digit * 10**power for power in range(19) for digit in (1, 2, 5)]
        if not self.has_clock:
            return decimal
        second = self.ticks(1)
        seconds = [*_CLOCK_STEPS, *(DAY * days for days in decimal)]
        return [step for step in decimal if step < second] + [second * step for step in seconds]

    def grains(self) -> list[int]:
        """What round values are multiples of. Each divides the next."""
        if self.kind == "date":
            return [1]
        if self.has_clock:
            second = self.ticks(1)
            seconds = (*_CLOCK_GRAINS, *(30 * DAY, 360 * DAY) * self.in_months)
            return sorted({1, max(1, second // 1000), *(second * grain for grain in seconds)})
        return [digit * 10**power for power in range(18) for digit in (1, 5)]

    def with_exponent(self, exponent: int) -> "Axis":
        """The same type in ticks of another size, as near to the one given as it allows."""
        if self.decades is None:
            return self
        finest, bound = self.decades
        exponent = min(max(exponent, finest), bound - 1)
        high = LIMIT if bound - exponent > 18 else 10 ** (bound - exponent) - 1
        return replace(self, low=-high, high=high, exponent=exponent)

    def gaps(self) -> "Axis":
        """The line on which the differences between two of its points lie."""
        reach = min(self.high - self.low, 2 * LIMIT)
        if self.has_clock:
            return Axis("interval", -reach, reach, self.exponent)
        kind: Kind = "integer" if self.kind in ("integer", "date") else "decimal"
        return Axis(kind, -reach, reach, self.exponent)

    def follows(self, other: "Axis") -> bool:
        """Whether a difference between points of the two lines means anything."""
        return (self.is_calendar, self.has_clock or self.is_calendar) == (
            other.is_calendar,
            other.has_clock or other.is_calendar,
        )


def axis_of(type_: ColumnType) -> Axis | None:
    """The line of a type, if it has one."""
    if type_.kind != "base":
        return None
    if type_.base == "numeric":
        return _numeric(type_)
    if type_.base in ("timestamp", "timestamptz", "time", "timetz", "interval"):
        return _clock(type_)
    return _FIXED.get(type_.base)


def _floating(kind: Kind, finest: int, bound: int) -> Axis:
    return Axis(kind, 0, 0, 0, (finest, bound)).with_exponent(-6)


def _numeric(type_: ColumnType) -> Axis:
    if type_.precision is None:
        return _floating("decimal", -300, 300)
    scale = type_.scale or 0
    if type_.precision > 18:
        return _floating("decimal", -scale, type_.precision - scale)
    high = 10**type_.precision - 1
    return Axis("decimal", -high, high, -scale)


def _clock(type_: ColumnType) -> Axis:
    digits = 6 if type_.precision is None else min(type_.precision, 6)
    day = DAY * 10**digits
    if type_.base == "interval":
        return Axis("interval", -_LAST_DAY * day, _LAST_DAY * day, -digits)
    if type_.base in ("time", "timetz"):
        return Axis("time" if type_.base == "time" else "timetz", 0, day, -digits)
    kind: Kind = "timestamp" if type_.base == "timestamp" else "timestamptz"
    return Axis(kind, _FIRST_DAY * day, _LAST_DAY * day, -digits)


_FIXED = {
    "int2": Axis("integer", -(2**15), 2**15 - 1),
    "int4": Axis("integer", -(2**31), 2**31 - 1),
    "int8": Axis("integer", -(2**63) + 1, SPECIAL - 1),
    "float4": _floating("float", -37, 38),
    "float8": _floating("float", -300, 308),
    "money": Axis("money", -LIMIT, LIMIT, -2),
    "date": Axis("date", _FIRST_DAY, _LAST_DAY),
}
