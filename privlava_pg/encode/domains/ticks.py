"""SQL that puts a value on its axis.

An error that one value could cause would give that value away, so every expression here is
total: it tests for the special values first, and clamps before it casts or multiplies.
"""

from collections.abc import Sequence

from privlava_pg.columns.axis import (
    EMPTY,
    INFINITY,
    LIMIT,
    LOOSE,
    MINUS_INFINITY,
    NAN,
    NULL,
    SPECIAL,
    UNBOUNDED,
    Axis,
)

_EPOCHS = {"date": "1970-01-01", "timestamp": "1970-01-01", "timestamptz": "1970-01-01 00:00+00"}
_SHORT_YEAR = 453_600  # extract counts a year as 365.25 days, and comparison as 360


def _bigint(number: int) -> str:
    return f"'{number}'::bigint"


def bigints(numbers: Sequence[int]) -> str:
    return "'{" + ",".join(map(str, numbers)) + "}'::bigint[]"


def _clamped(value: str, low: str, high: str) -> str:
    return f"least(greatest({value}, {low}), {high})"


def _specials(axis: Axis, value: str) -> list[tuple[str, str]]:
    """Conditions and results, for the values that are not on the line."""
    cases = [(f"{value} IS NULL", _bigint(NULL))]
    if axis.kind in ("decimal", "float"):
        words = (("NaN", NAN), ("Infinity", INFINITY), ("-Infinity", MINUS_INFINITY))
        cast = "numeric" if axis.kind == "decimal" else "float8"
        cases += [(f"{value} = '{word}'::{cast}", _bigint(tick)) for word, tick in words]
    elif axis.is_calendar or axis.kind == "interval":
        zero = f"'{_EPOCHS.get(axis.kind, '0')}'::{axis.kind}"
        sign = f"CASE WHEN {value} > {zero} THEN {INFINITY} ELSE {MINUS_INFINITY} END"
        cases.append((f"NOT isfinite({value})", sign))
    elif axis.specials:
        cases.append((f"{value} >= {_bigint(SPECIAL)}", _bigint(INFINITY)))
    return cases


def _finite(axis: Axis, value: str) -> str:
    low, high, per_unit = _bigint(axis.low), _bigint(axis.high), f"1e{-axis.exponent}"
    if axis.kind == "integer":
        return f"greatest({value}, {low})" if axis.specials else f"{value}::bigint"
    if axis.kind == "date":
        return _clamped(f"{value} - '1970-01-01'::date", low, high)
    if axis.has_clock:
        return _clamped(f"{_seconds(axis, value)} * {per_unit}::float8", low, high) + "::bigint"
    bound = f"{axis.high}e{axis.exponent}"
    if axis.kind == "float" and axis.decades and axis.decades[1] > 38:
        inside = _clamped(value, f"-{bound}::float8", f"{bound}::float8")
        # A product that rounds to zero is an error for floats.
        tiny = f"abs({value}) < 1e{axis.exponent - 1}::float8"
        return f"CASE WHEN {tiny} THEN 0 ELSE ({inside} * {per_unit}::float8)::bigint END"
    return f"({_clamped(f'{value}::numeric', f'-{bound}', bound)} * {per_unit})::bigint"


def _seconds(axis: Axis, value: str) -> str:
    if axis.kind == "timetz":
        return f"date_part('epoch', timezone(interval '0', {value})::time)"
    if axis.kind == "interval":
        return f"(date_part('epoch', {value}) - {_SHORT_YEAR} * date_part('year', {value}))"
    return f"date_part('epoch', {value})"


def _case(cases: Sequence[tuple[str, str]], otherwise: str) -> str:
    branches = " ".join(f"WHEN {condition} THEN {result}" for condition, result in cases)
    return f"(CASE {branches} ELSE {otherwise} END)"


def ticks(axis: Axis, value: str) -> str:
    """The value's tick, as a bigint that is never NULL."""
    value = f"({value})"
    if axis.kind == "integer" and not axis.specials:
        return f"coalesce({value}::bigint, {_bigint(NULL)})"
    return _case(_specials(axis, value), _finite(axis, value))


def anchor_ticks(source: Axis, value: str, target: Axis) -> str:
    """The value in ticks of `target`, as `columns.numbers.converted` has it, or SQL's NULL."""
    value = f"({value})"
    ratio = source.tick / target.tick
    up, down = min(ratio.numerator, LIMIT), min(ratio.denominator, LIMIT)
    scaled = _finite(source, value)
    if up > 1:
        scaled = f"{_clamped(scaled, _bigint(-(LIMIT // up)), _bigint(LIMIT // up))} * {up}"
    if down > 1:
        scaled = f"floor(({scaled})::numeric / {down})::bigint"
    return _case([(condition, "NULL") for condition, _ in _specials(source, value)], scaled)


def gap_ticks(
    axis: Axis, value: str, anchors: Sequence[str], pins: Sequence[int] = (), grain: int = 1
) -> str:
    """The value's distance from the latest of the anchors, which `anchor_ticks` gave."""
    value = f"({value})"
    own, anchor = _finite(axis, value), f"greatest({', '.join(anchors)})"
    if grain > 1:
        anchor = f"{anchor} / {grain} * {grain}"
    pinned = [(f"{own} = {_bigint(pin)}", _bigint(SPECIAL + at)) for at, pin in enumerate(pins)]
    # In numeric, since the difference of two bigints may not be one.
    gap = _clamped(f"({own})::numeric - {anchor}", str(-2 * LIMIT), str(2 * LIMIT)) + "::bigint"
    if axis.is_calendar or axis.kind in ("time", "timetz"):
        return _case(_specials(axis, value) + pinned, f"coalesce({own} - {anchor}, {LOOSE})")
    return _case([*_specials(axis, value), *pinned, (f"{anchor} IS NULL", _bigint(LOOSE))], gap)


def lower_ticks(axis: Axis, value: str) -> str:
    """The tick of a range's lower bound."""
    cases = [(f"isempty({value})", _bigint(EMPTY)), (f"lower_inf({value})", _bigint(UNBOUNDED))]
    return _case(cases, ticks(axis, f"lower({value})"))


def width_ticks(axis: Axis, value: str) -> str:
    """The gap from a range's lower bound to its upper."""
    cases = [
        (f"upper_inf({value})", _bigint(UNBOUNDED)),
        (f"upper({value}) IS NULL", _bigint(LOOSE)),
    ]
    lower = anchor_ticks(axis, f"lower({value})", axis)
    return _case(cases, gap_ticks(axis, f"upper({value})", [lower]))


def code(tick: str, cuts: Sequence[int], codes: Sequence[int]) -> str:
    """`codes[i]` for a tick that has reached `i` of the cuts."""
    changes = [at for at in range(len(cuts)) if codes[at + 1] != codes[at]]
    bucket = f"width_bucket({tick}, {bigints([cuts[at] for at in changes])})"
    kept = [codes[0], *(codes[at + 1] for at in changes)]
    return f"('[0:{len(changes)}]={{{','.join(map(str, kept))}}}'::integer[])[{bucket}]"
