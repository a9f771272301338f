"""How each column will be modelled, as far as the DDL and the settings decide it."""

from enum import Enum, auto

from privlava_pg.catalog.schema import Column, Table
from privlava_pg.columns import fillers, limits, notation, relations, spans
from privlava_pg.columns.axis import LIMIT, Axis, axis_of

CLOSED_LIMIT = 32
"""A domain of up to this many known values gets a code for each, at no cost."""

SMALL_NEED = 0.9
"""The need of a column of small integers, which two short histograms settle."""


class Treatment(Enum):
    PLACEHOLDER = auto()  # only whether it is NULL is modelled
    CLOSED = auto()
    CATEGORIES = auto()
    NUMBERS = auto()
    RANGES = auto()


def column_axis(table: Table, column: Column) -> Axis | None:
    """The column's axis, unless it is declared to hold values that are not on it."""
    scale = limits.required_scale(table, column)
    axis = axis_of(column.type) if scale is None else Axis("decimal", -LIMIT, LIMIT, -scale)
    declared = column.setting.categories or ()
    return axis if axis and all(notation.parse(axis, t) is not None for t in declared) else None


def range_axis(column: Column) -> Axis | None:
    element = column.type.element
    if element and element.kind == "range":
        element = element.element
    is_range = column.type.kind in ("range", "multirange") and not column.setting.categories
    return axis_of(element) if is_range and element else None


def treatment(table: Table, column: Column) -> Treatment:
    if column.setting.placeholder:
        return Treatment.PLACEHOLDER
    if axis := column_axis(table, column):
        allowed = limits.allowed_ticks(table, column, axis)
        # A short span of a floating axis holds more values at a finer exponent.
        limit = CLOSED_LIMIT if axis.decades is None else min(CLOSED_LIMIT, len(allowed))
        listed = spans.size(allowed) <= limit and (axis.decades is None or len(allowed) > 1)
        return Treatment.CLOSED if listed else Treatment.NUMBERS
    if range_axis(column):
        return Treatment.RANGES
    if values := limits.closed_values(table, column):
        return Treatment.CLOSED if len(values) <= CLOSED_LIMIT else Treatment.CATEGORIES
    return Treatment.PLACEHOLDER if limits.is_distinct(table, column.name) else Treatment.CATEGORIES


def need(table: Table, column: Column) -> float:
    """What buying the column's domain takes, where an ordinary marginal takes 1."""
    kind = treatment(table, column)
    if kind in (Treatment.PLACEHOLDER, Treatment.CLOSED):
        return 0.0
    if kind is Treatment.CATEGORIES:
        hopeless = column.type.base in ("json", "jsonb", "xml", "bytea", "uuid", "tsvector")
        return 0.4 if hopeless or fillers.fake_kind(table, column) else 1.2
    axis = column_axis(table, column)
    if axis is None or axis.is_calendar:
        return 2.0
    few = spans.size(limits.allowed_ticks(table, column, axis)) <= 2**16
    return SMALL_NEED if few and axis.kind == "integer" else 1.5


def _own_columns(table: Table) -> list[str]:
    keyed = {name for key in table.foreign_keys for name in key.columns}
    return [c.name for c in table.columns if c.name not in keyed and not c.generated]


def column_need(table: Table, name: str) -> float:
    """The column's claim on the budget, from the DDL alone."""
    column = table.column(name)
    if column.generated or name in relations.computed_columns(table, _own_columns(table)):
        return 0.0
    return need(table, column)


def describe_column(table: Table, name: str) -> str:
    """What a run would do with the column, in a few words."""
    column, own = table.column(name), _own_columns(table)
    if column.generated:
        return "generated"
    if name in relations.computed_columns(table, own):
        return "computed from other columns"
    kind = treatment(table, column)
    fake = fillers.fake_kind(table, column)
    filler = f"fake {fake.replace('_', ' ')} values" if fake else "placeholders"
    if kind is Treatment.PLACEHOLDER:
        words = "always NULL" if column.setting.placeholder == "null" else filler
    elif kind is Treatment.CLOSED:
        words = "known categories"
    elif kind is Treatment.RANGES:
        words = "lower bound and width, in noisy bins"
    elif kind is Treatment.NUMBERS:
        order = relations.orders(table, own).get(name)
        words = f"gap from {', '.join(order.after)}, in noisy bins" if order else "noisy bins"
    elif limits.closed_values(table, column):
        words = "known categories, the rare ones pooled"
    else:
        words = f"frequent values, and {filler} for the rest"
    return words + ", all distinct" * limits.is_distinct(table, name)
