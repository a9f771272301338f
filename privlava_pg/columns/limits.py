"""What the CHECKs and the DBA's settings say about one column.

Each answer may allow more than the CHECKs do, never less: PostgreSQL has the last word.
"""

import math
import re
from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import reduce

from privlava_pg.catalog.schema import Check, Column, Table
from privlava_pg.columns import expressions, notation, spans
from privlava_pg.columns.axis import Axis
from privlava_pg.columns.expressions import Node
from privlava_pg.columns.spans import Spans

TEXT_TYPES = ("text", "varchar", "bpchar", "citext", "name")
MIRRORED = {"<": ">", "<=": ">=", "=": "=", "<>": "<>", ">=": "<=", ">": "<"}
NEGATED = {"<": ">=", "<=": ">", "=": "<>", "<>": "=", ">=": "<", ">": "<="}

_LENGTHS = ("length", "char_length", "character_length", "octet_length")
_LENGTH_AXIS = Axis("integer", 0, 10**9)
_USUAL_SCALE, _LARGEST_SCALE = 6, 9  # more would leave 64 bits too few digits before the point
ROUNDING_CASTS = ("date", "time", "integer", "smallint", "bigint")
_ARRAY_ITEM = re.compile(r'"((?:[^"\\]|\\.)*)"|([^,{}"]+)')

Subject = Callable[[Node], bool]


def checks_on(table: Table, name: str) -> list[Check]:
    return [check for check in table.checks if name in check.columns]


def conditions(table: Table, name: str) -> Iterator[Node]:
    for check in checks_on(table, name):
        yield from expressions.parse(check.expression).conjuncts()


def _is_column(node: Node, name: str) -> bool:
    node = node.uncast()
    return node.kind == "column" and node.value == name


def is_nullable(table: Table, column: Column) -> bool:
    return not column.not_null and not any(
        _rejects_null(node, column.name) for node in conditions(table, column.name)
    )


def _rejects_null(node: Node, name: str) -> bool:
    if node.kind in ("AND", "OR"):
        return (any if node.kind == "AND" else all)(_rejects_null(arg, name) for arg in node.args)
    test = node.args[0] if node.kind == "NOT" else None
    return test is not None and test.kind == "IS NULL" and _is_column(test.args[0], name)


def is_distinct(table: Table, name: str) -> bool:
    """Whether no two rows may share a value in this column."""
    return any(u.columns == (name,) and u.predicate is None for u in table.uniques)


def _simplified(node: Node, negated: bool = False) -> Node:
    """The same condition with NOT pushed inward, lists spelled out and constants on the right."""
    if node.kind == "NOT":
        return _simplified(node.args[0], not negated)
    if node.kind in ("any", "all") and (listed := items(node.args[1])):
        tests = tuple(Node("operator", node.value, (node.args[0], item)) for item in listed)
        return _simplified(Node("OR" if node.kind == "any" else "AND", args=tests), negated)
    if node.kind in ("AND", "OR"):
        kind = "AND" if (node.kind == "AND") != negated else "OR"
        return Node(kind, args=tuple(_simplified(arg, negated) for arg in node.args))
    if node.kind == "operator" and node.value in NEGATED:
        operator = NEGATED[node.value] if negated else node.value
        if node.args[0].constant() is not None:
            return Node("operator", MIRRORED[operator], node.args[::-1])
        return Node("operator", operator, node.args)
    return Node("opaque") if negated else node


def items(node: Node) -> tuple[Node, ...]:
    """The elements of an array, whether it is constructed or a constant."""
    node = node.uncast()
    if node.kind != "constant":
        return node.args if node.kind == "array" else ()
    found = _ARRAY_ITEM.findall(node.value)
    return tuple(Node("constant", bare or re.sub(r"\\(.)", r"\1", text)) for text, bare in found)


def _spans(node: Node, name: str, subject: Subject, axis: Axis) -> Spans:
    everything = ((axis.low, axis.high),)
    if node.kind == "AND":
        return reduce(spans.intersect, (_spans(arg, name, subject, axis) for arg in node.args))
    if node.kind == "OR":
        return spans.union(span for arg in node.args for span in _spans(arg, name, subject, axis))
    if node.kind == "IS NULL" and _is_column(node.args[0], name):
        return ()
    if node.kind != "operator" or node.value not in NEGATED or not subject(node.args[0]):
        return everything
    text = node.args[1].constant()
    place = None if text is None else notation.parse(axis, text)
    return everything if place is None else _compared(node.value, place, axis)


def _compared(operator: str, place: Fraction, axis: Axis) -> Spans:
    below, above = math.ceil(place) - 1, math.floor(place) + 1
    parts = {"<": (axis.low, below), "=": (below + 1, above - 1), ">": (above, axis.high)}
    return spans.intersect(((axis.low, axis.high),), spans.union(parts[sign] for sign in operator))


def _within(table: Table, name: str, subject: Subject, axis: Axis) -> Spans:
    found = (_spans(_simplified(node), name, subject, axis) for node in conditions(table, name))
    everything: Spans = ((axis.low, axis.high),)
    return reduce(spans.intersect, found, everything) or everything


def allowed_ticks(table: Table, column: Column, axis: Axis) -> Spans:
    """The finite values that the column may have. Declarations yield to CHECKs."""

    def subject(node: Node) -> bool:
        rounds = node.kind == "cast" and node.value in ROUNDING_CASTS and axis.kind != "integer"
        return _is_column(node, column.name) and not rounds

    allowed = _within(table, column.name, subject, axis)
    setting = column.setting
    for operator, texts in (
        (">=", [setting.lower]),
        ("<=", [setting.upper]),
        ("=", setting.categories or []),
    ):
        places = [notation.parse(axis, text) for text in texts if text is not None]
        found = [_compared(operator, place, axis) for place in places if place is not None]
        allowed = spans.intersect(allowed, spans.union(sum(found, ()))) or allowed
    return allowed


def allowed_lengths(table: Table, column: Column) -> tuple[int, int]:
    least, most = _measure_bounds(table, column.name, _LENGTHS)
    declared = 63 if column.type.base == "name" else column.type.length or _LENGTH_AXIS.high
    return min(least, declared), min(most, declared)


def required_scale(table: Table, column: Column) -> int | None:
    """The decimals to write a plain `numeric` with, if its CHECKs ask for some."""
    if column.type.base != "numeric" or column.type.precision is not None:
        return None
    least, most = _measure_bounds(table, column.name, ("scale",))
    return min(max(least, _USUAL_SCALE), most) if 0 < least <= _LARGEST_SCALE else None


def _measure_bounds(table: Table, name: str, functions: tuple[str, ...]) -> tuple[int, int]:
    """The least and the most that these functions of the column, which all count, may give."""

    def subject(node: Node) -> bool:
        inner = node.uncast()
        if inner.kind != "call" or inner.value not in functions or not inner.args:
            return False
        return _is_column(_untrimmed(inner.args[0]), name)

    allowed = _within(table, name, subject, _LENGTH_AXIS)
    return allowed[0][0], allowed[-1][1]


def _untrimmed(node: Node) -> Node:
    node = node.uncast()
    if node.kind != "call" or node.value not in ("btrim", "trim") or len(node.args) != 1:
        return node
    return expressions.parse(node.args[0].text.removeprefix("BOTH FROM "))


def _choices(node: Node, name: str) -> set[str] | None:
    if node.kind in ("AND", "OR"):
        parts = [_choices(arg, name) for arg in node.args]
        known = [part for part in parts if part is not None]
        if node.kind == "AND":
            return set.intersection(*known) if known else None
        return set().union(*known) if len(known) == len(parts) else None
    if node.kind == "IS NULL" and _is_column(node.args[0], name):
        return set()
    if node.kind == "operator" and node.value == "=" and _is_column(node.args[0], name):
        text = node.args[1].constant()
        return None if text is None else {text}
    return None


def closed_values(table: Table, column: Column) -> tuple[str, ...] | None:
    """All the values that a column without an axis may have, if the DDL or the DBA lists them."""
    if column.setting.categories:
        return tuple(dict.fromkeys(column.setting.categories))
    if column.type.base == "bool":
        return ("false", "true")
    if column.type.kind == "enum":
        return column.type.labels or None
    if column.type.base not in TEXT_TYPES:
        return None
    together = Node("AND", args=tuple(conditions(table, column.name)))
    return tuple(sorted(_choices(_simplified(together), column.name) or ())) or None


def patterns(table: Table, name: str) -> list[tuple[str, str]]:
    """The operator (~ or ~~) and pattern of each match that a CHECK asks for, or offers."""

    def found(node: Node) -> Iterator[tuple[str, str]]:
        if node.kind in ("AND", "OR"):
            for arg in node.args:
                yield from found(arg)
        elif len(node.args) > 1 and expressions.mentions(node.args[0].text, (name,)):
            yield from _pattern(node)

    return [one for node in conditions(table, name) for one in found(_simplified(node))]


def _pattern(node: Node) -> Iterator[tuple[str, str]]:
    right = node.args[1].uncast()
    wrapper = right.value if right.kind == "call" and right.args else ""
    text = (right.args[0] if wrapper else right).constant()
    if text is None:
        return
    if wrapper in ("similar_to_escape", "similar_escape"):
        yield "~", re.sub(r"\\.|\[[^]]*]|[%_.]", _similar, text)
    elif node.value in ("~", "~*", "regexp_like"):
        yield "~", text
    elif node.value in ("~~", "~~*"):
        yield "~~", text
    elif node.value in ("starts_with", "^@"):
        yield "~", re.escape(text) + ".*"


def _similar(match: re.Match[str]) -> str:
    return {"%": ".*", "_": ".", ".": r"\."}.get(match[0], match[0])


def constants(table: Table, name: str) -> list[str]:
    """The constants in the column's CHECKs, which are likely to be valid values or near them."""
    found = (expressions.constants(check.expression) for check in checks_on(table, name))
    return list(dict.fromkeys(text for texts in found for text in texts))[:200]
