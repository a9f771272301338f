"""Between ticks and the text forms that PostgreSQL reads and writes."""

import re
from decimal import Decimal, InvalidOperation
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from privlava_pg.arrays import Ints
from privlava_pg.columns.axis import DAY, INFINITY, MINUS_INFINITY, NAN, NULL, SPECIAL, Axis
from privlava_pg.values import Values

Texts = NDArray[Any]

_WORDS = {INFINITY: "infinity", MINUS_INFINITY: "-infinity", NAN: "NaN"}
_MOMENT = re.compile(r"(?:(\d{4,6})-(\d\d)-(\d\d))?[ T]?(\d\d:[\d:.]+)?([+-][\d:]+|Z)?( BC)?")
_AMOUNT = re.compile(r"([+-]?[\d.]+) ?(year|mon|day|[YMWDHS])[a-z]*|([+-]?\d+:[\d:.]+)|(T)")
# As intervals compare: a month is 30 days.
_SECONDS = {"year": 360 * DAY, "mon": 30 * DAY, "day": DAY, "Y": 360 * DAY, "W": 7 * DAY}
_SECONDS |= {"D": DAY, "H": 3600, "S": 1}


def join(*parts: Texts | str) -> Texts:
    """Concatenate arrays of strings, element by element."""
    joined: Texts = np.asarray(parts[0])
    for part in parts[1:]:
        joined = np.strings.add(joined, part)
    return joined


def to_values(axis: Axis, ticks: Ints) -> Values:
    null = ticks == NULL
    if axis.kind == "integer":
        return Values(np.where(null, 0, ticks), null)
    return Values(to_text(axis, ticks).astype(object), null)


def to_text(axis: Axis, ticks: Ints) -> Texts:
    # Formatting is the slow part, and most columns repeat their values.
    distinct, inverse = np.unique(ticks, return_inverse=True)
    if axis.kind == "integer" or not len(distinct):
        return np.asarray(distinct.astype(str)[inverse])
    text = _finite(axis, np.where(distinct >= SPECIAL, 0, distinct))
    for tick, word in _WORDS.items():
        if tick in distinct[-64:]:
            text = np.where(distinct == tick, word, text)
    return np.asarray(text[inverse])


def _finite(axis: Axis, ticks: Ints) -> Texts:
    if axis.is_calendar:
        return _calendar(axis, ticks)
    if not axis.has_clock:
        text = _decimal(ticks, axis.exponent)
        if axis.decades and -18 <= axis.exponent < 0:
            return np.strings.rstrip(np.strings.rstrip(text, "0"), ".")
        return text
    if axis.kind != "interval":
        return join(_clock(axis, ticks), "+00" if axis.kind == "timetz" else "")
    days, rest = np.divmod(np.abs(ticks), axis.ticks(DAY))
    sign = np.where(ticks < 0, "-", "+")
    months, days = np.divmod(days, 30) if axis.in_months else (np.zeros_like(days), days)
    whole = join(sign, months.astype("U8"), " mons ", sign, days.astype("U9"), " days ")
    return join(whole, sign, _clock(axis, rest))


def _decimal(ticks: Ints, exponent: int) -> Texts:
    if not -18 <= exponent < 0:
        return join(ticks.astype(str), f"e{exponent}" if exponent else "")
    whole, part = np.divmod(np.abs(ticks), 10**-exponent)
    return join(np.where(ticks < 0, "-", ""), whole.astype(str), ".", _padded(part, -exponent))


def _padded(numbers: Ints, width: int) -> Texts:
    return np.strings.zfill(numbers.astype(f"U{width}"), width)


def _clock(axis: Axis, ticks: Ints) -> Texts:
    minutes, rest = np.divmod(ticks, axis.ticks(60))
    seconds = _decimal(rest, axis.exponent)
    return join(_padded(minutes // 60, 2), ":", _padded(minutes % 60, 2), ":", seconds)


def _calendar(axis: Axis, ticks: Ints) -> Texts:
    if axis.kind == "date":
        moments = ticks.astype("datetime64[D]")
    else:
        moments = (ticks * 10 ** (6 + axis.exponent)).astype("datetime64[us]")
    text = join(np.datetime_as_string(moments), "+00" if axis.kind == "timestamptz" else "")
    years = moments.astype("datetime64[Y]").astype(np.int64) + 1970
    if years.min() > 0:
        return text
    return np.array(
        [
            line if year > 0 else f"{1 - year:04}{line[line.index('-', 1) :]} BC"
            for line, year in zip(text.tolist(), years.tolist(), strict=True)
        ]
    )


def parse(axis: Axis, text: str) -> Fraction | None:
    """The place of a constant on the line, which may lie between ticks. None if it has none."""
    try:
        if axis.kind == "interval":
            amount = _duration(text.strip())
        elif axis.has_clock or axis.is_calendar:
            amount = _moment(text.strip(), axis)
        else:
            number = Decimal(re.sub(r"[$,]", "", text))
            amount = Fraction(number) if abs(number.adjusted()) < 2000 else None
    except (ValueError, InvalidOperation, OverflowError):
        return None
    return None if amount is None else amount / axis.tick


def _seconds(clock: str) -> Fraction:
    parts = [*map(Fraction, clock.lstrip("+-").split(":")), Fraction(0), Fraction(0)]
    return (3600 * parts[0] + 60 * parts[1] + parts[2]) * (-1 if clock[0] == "-" else 1)


def _moment(text: str, axis: Axis) -> Fraction | None:
    match = _MOMENT.fullmatch(text)
    if not match or not (match[1] if axis.is_calendar else match[4]):
        return None
    seconds = _seconds(match[4] or "0") - _seconds((match[5] or "0").replace("Z", "0"))
    if not axis.is_calendar:
        return seconds
    year = 1 - int(match[1]) if match[6] else int(match[1])
    day = np.datetime64(f"{year:05}-{match[2]}-{match[3]}", "D")
    return seconds + DAY * int(day.astype(np.int64))


def _duration(text: str) -> Fraction | None:
    if _AMOUNT.sub("", text).strip("P ") or not text:
        return None
    total, m_seconds = Fraction(0), 30 * DAY
    for amount, name, clock, divider in _AMOUNT.findall(text):
        if divider:
            m_seconds = 60
        else:
            total += _seconds(clock) if clock else Fraction(amount) * _SECONDS.get(name, m_seconds)
    return total


def read_moments(axis: Axis, values: Values) -> Ints:
    """The ticks of dates or timestamps as PostgreSQL wrote them, NULL for the infinities too."""
    ticks = np.full(len(values.null), NULL, np.int64)
    for first in range(0, len(ticks), 100_000):
        rows = first + np.flatnonzero(~values.null[first : first + 100_000])
        if not len(rows):
            continue
        text = np.strings.replace(values.data[rows].astype(str), "+00", "")
        try:
            micros = text.astype("datetime64[us]").astype(np.int64)
            ticks[rows] = micros // int(axis.tick * 10**6)
        except ValueError:
            places = (parse(axis, line) for line in text.tolist())
            ticks[rows] = [NULL if place is None else int(place) for place in places]
    return ticks
