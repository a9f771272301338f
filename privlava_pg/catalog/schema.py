"""The source schema as the engine sees it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

Role = Literal["private", "public", "skipped"]


@dataclass(frozen=True)
class ColumnType:
    """A column's type, with any domains unwrapped. Their CHECKs are among the table's."""

    sql: str  # as declared, with its modifier
    base_sql: str  # under the domains, with its modifier
    base: str  # pg_type.typname under the domains, such as int4, varchar or citext
    kind: Literal["base", "enum", "range", "multirange", "array", "composite"] = "base"
    length: int | None = None  # of character and bit strings
    precision: int | None = None  # of numeric, or the fractional digits of a time
    scale: int | None = None
    labels: tuple[str, ...] = ()  # of an enum, in order
    element: ColumnType | None = None  # of an array, or a range's subtype
    fields: tuple[ColumnType, ...] = ()  # of a composite


@dataclass(frozen=True)
class ColumnSetting:
    """What the DBA declared with set_column. Values are in the type's text form."""

    lower: str | None = None
    upper: str | None = None
    categories: tuple[str, ...] | None = None
    placeholder: str | None = None


@dataclass(frozen=True)
class Column:
    name: str
    type: ColumnType
    not_null: bool  # by the column or by its domain
    default: str | None = None
    identity: bool = False  # an identity or serial column
    generated: str | None = None  # the expression of a generated column
    setting: ColumnSetting = ColumnSetting()
    collation: str | None = None  # as SQL, unless it is the database's


@dataclass(frozen=True)
class Check:
    """A condition on which no row may be false or fail.

    It is a CHECK, a domain's, the partitions' bounds, or what an index has to compute.
    """

    name: str
    expression: str  # over unqualified column names
    columns: tuple[str, ...]


@dataclass(frozen=True)
class Unique:
    """A primary key, a unique constraint or index, or an exclusion constraint."""

    name: str
    elements: tuple[str, ...]  # one SQL expression each, over unqualified column names
    columns: tuple[str, ...]  # every column that the elements read
    plain: bool  # the elements are exactly `columns`, compared by equality
    primary: bool = False
    predicate: str | None = None  # of a partial index, or of the one partition that has it
    predicate_columns: tuple[str, ...] = ()
    nulls_distinct: bool = True
    operators: tuple[str, ...] = ()  # of an exclusion constraint, each as OPERATOR(schema.op)
    method: str = "btree"
    index_elements: tuple[str, ...] = ()  # as CREATE INDEX takes them, with collation and class


@dataclass(frozen=True)
class ForeignKey:
    name: str  # distinct within its table
    table: str
    columns: tuple[str, ...]
    parent: str
    parent_columns: tuple[str, ...]
    match_full: bool = False
    cascades: bool = False  # ON DELETE CASCADE
    validated: bool = True
    declared: bool = False  # known from declare_foreign_key, not from the catalog
    owner: bool | None = None  # the DBA's choice, if any
    max_children: int | None = None


@dataclass(frozen=True)
class Table:
    """A table. A partitioned table stands for all its partitions."""

    id: str  # its name as quote_ident gives it, qualified only outside the source schema
    schema: str
    name: str
    mirror_name: str  # differs from `name` only where tables of two schemas collide
    sql: str  # a FROM item that yields each of its rows, and no inheriting table's
    role: Role
    columns: tuple[Column, ...]
    checks: tuple[Check, ...] = ()
    uniques: tuple[Unique, ...] = ()
    foreign_keys: tuple[ForeignKey, ...] = ()

    def column(self, name: str) -> Column:
        return next(column for column in self.columns if column.name == name)


@dataclass(frozen=True)
class Schema:
    """The source's tables by id, with those of other schemas that its keys lead to."""

    name: str
    tables: dict[str, Table]
