"""The rows that `plan` and `evaluate` return, in SQL and in Python alike."""

from typing import Literal, NamedTuple

PlanKind = Literal["table", "key", "column", "budget", "estimate", "advice"]
DistanceKind = Literal["rows", "column", "pair", "parent-child", "sibling", "fan-out"]


class PlanItem(NamedTuple):
    """One thing that a run would do, or one piece of advice."""

    kind: PlanKind
    table_name: str | None
    subject: str | None  # a column, a key, a stage or a resource
    description: str
    statement: str | None = None  # to paste, if the advice is right
    exact: bool = False  # derived from private rows without noise, so for the curator alone


class Distance(NamedTuple):
    """How far the mirror is from the source in one respect, from 0 to 1. It is not private."""

    kind: DistanceKind
    table_name: str
    column_name: str | None
    other_table: str | None
    other_column: str | None
    foreign_key: str | None
    distance: float
