"""What the CHECKs say about columns together: which are computed, and which follow others."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass

from privlava_pg.catalog.schema import Table
from privlava_pg.columns import expressions, limits
from privlava_pg.columns.axis import axis_of
from privlava_pg.columns.expressions import Node


@dataclass(frozen=True)
class Order:
    """A column comes after these, by at least `least` ticks if the CHECKs say so plainly."""

    after: tuple[str, ...]
    least: int | None


def _conditions(table: Table) -> Iterator[tuple[Node, tuple[str, ...]]]:
    for check in table.checks:
        if len(check.columns) > 1:
            for node in expressions.parse(check.expression).conjuncts():
                yield node, check.columns


def _comparisons(node: Node) -> Iterator[Node]:
    """What a condition demands of the rows in which nothing is NULL."""
    if node.kind == "operator":
        yield node
    rest = [arg for arg in node.args if arg.kind != "IS NULL"]
    if node.kind == "OR" and len(rest) == 1:
        for part in rest[0].conjuncts():
            yield from _comparisons(part)


def reaches(edges: Mapping[str, Sequence[str]], start: str, goal: str) -> bool:
    seen, stack = {start}, [start]
    while stack:
        fresh = [name for name in edges.get(stack.pop(), ()) if name not in seen]
        seen.update(fresh)
        stack += fresh
    return goal in seen


def computed_columns(table: Table, names: Collection[str]) -> dict[str, str]:
    """The columns that a CHECK equates to an expression of others, none of them computed."""
    found: dict[str, str] = {}
    read: set[str] = set()
    for condition, columns in _conditions(table):
        for target, source in _equations(condition):
            name, inputs = target.uncast().value, expressions.mentions(source.text, columns)
            if name not in names or not inputs or name in {*found, *read, *inputs}:
                continue
            if _computable(table, name, inputs, source) and found.keys().isdisjoint(inputs):
                found[name] = source.text
                read.update(inputs)
    return found


def _equations(condition: Node) -> Iterator[tuple[Node, Node]]:
    """Each column that is one whole side of an equation, with the other side."""
    for node in _comparisons(condition):
        for target, source in (node.args, node.args[::-1]):
            rounded = target.kind == "cast" and target.value in limits.ROUNDING_CASTS
            if node.value == "=" and target.uncast().kind == "column" and not rounded:
                yield target, source


def _computable(table: Table, name: str, inputs: list[str], source: Node) -> bool:
    if any(table.column(column).generated for column in inputs):
        return False
    # A NULL input lets any value pass, but would make the expression NULL.
    guarded = "COALESCE" in source.text or " IS " in source.text
    return (
        guarded
        or not table.column(name).not_null
        or all(table.column(column).not_null for column in inputs)
    )


def orders(table: Table, names: Collection[str]) -> dict[str, Order]:
    """The columns that CHECKs put after others. They form no cycle."""
    after: dict[str, list[str]] = {}
    least: dict[str, list[int | None]] = {}
    for node, _ in _conditions(table):
        for earlier, later, ticks in _inequalities(node):
            if earlier not in names or later not in names or reaches(after, earlier, later):
                continue
            first, second = axis_of(table.column(earlier).type), axis_of(table.column(later).type)
            if first and second and second.follows(first):
                after.setdefault(later, []).append(earlier)
                least.setdefault(later, []).append(ticks)
    return {
        name: Order(
            tuple(dict.fromkeys(after[name])),
            max((ticks for ticks in least[name] if ticks is not None), default=None),
        )
        for name in after
    }


def _inequalities(condition: Node) -> Iterator[tuple[str, str, int | None]]:
    """The earlier column, the later one, and the least gap if it is plain."""
    for node in _comparisons(condition):
        if node.value in ("<", "<=", ">", ">="):
            low, high = node.args if "<" in node.value else node.args[::-1]
            yield from _compared(low.uncast(), high.uncast(), strict="=" not in node.value)


def _compared(low: Node, high: Node, strict: bool) -> Iterator[tuple[str, str, int | None]]:
    if low.kind == high.kind == "column":
        yield low.value, high.value, int(strict)
    for bound, other in ((low, high), (high, low)):
        if bound.kind == "constant" and other.kind == "operator" and other.value == "-":
            later, earlier = (arg.uncast() for arg in other.args)
            if later.kind == earlier.kind == "column":
                yield earlier.value, later.value, None
    for shifted, other in ((low, high), (high, low)):
        if other.kind == "column" and shifted.kind == "operator" and shifted.value in ("+", "-"):
            base, offset = (arg.uncast() for arg in shifted.args)
            if base.kind == "column" and offset.kind == "constant":
                pair = (base.value, other.value)
                yield (*(pair if shifted.value == "+" else pair[::-1]), None)


def in_drawing_order(names: Sequence[str], after: Mapping[str, Sequence[str]]) -> list[str]:
    """The names, each after those that it follows and otherwise as they were."""
    ordered: dict[str, None] = {}

    def visit(name: str) -> None:
        if name not in ordered:
            for earlier in after.get(name, ()):
                visit(earlier)
            ordered[name] = None

    for name in names:
        visit(name)
    return list(ordered)


def has_null_rule(table: Table, name: str) -> bool:
    """Whether a CHECK ties the column's being NULL to other columns."""
    return any(
        name in expressions.mentions(node.text, columns)
        and expressions.only_tests_for_null(node.text, name)
        for node, columns in _conditions(table)
    )


def joint_conditions(table: Table, names: Collection[str]) -> list[tuple[str, tuple[str, ...]]]:
    """Each condition on several of these columns and on no other, with the columns."""
    found = []
    for node, columns in _conditions(table):
        read = tuple(expressions.mentions(node.text, columns))
        if len(read) > 1 and all(name in names for name in read):
            found.append((node.text, read))
    return found
