"""Finds columns that look like a foreign key by their names, and hold its values."""

from collections.abc import Iterator
from functools import cache

from privlava_pg.advice.names import words
from privlava_pg.catalog.schema import Column, ForeignKey, Schema, Table
from privlava_pg.evaluate.counting import Side
from privlava_pg.plan.shapes import primary_columns, private_tables

_TRIED_ROWS = 100_000
_MATCHED = 0.95
_INTEGERS = frozenset({"int2", "int4", "int8", "numeric"})
_GENERIC = frozenset({"id", "key", "pk", "code", "no", "number", "uuid", "name"})


def undeclared_keys(source: Side) -> Iterator[tuple[ForeignKey, float]]:
    """Each likely key, with the share of its values that the parent has."""
    for table in private_tables(source.schema):
        taken = [set(key.columns) for key in table.foreign_keys]
        for key in _candidates(source.schema, table):
            if not any(set(key.columns) <= columns for columns in taken):
                children, matched = source.matches(key, _TRIED_ROWS)
                if matched and matched >= _MATCHED * children:
                    taken.append(set(key.columns))
                    yield key, matched / children


def _candidates(schema: Schema, table: Table) -> list[ForeignKey]:
    """The widest first, since a composite key makes its parts needless."""
    names = cache(lambda name: "".join(_unprefixed(words(name))))
    found = []
    for parent in schema.tables.values():
        primary = primary_columns(parent)
        if parent.role == "skipped" or not primary:
            continue
        matches = [
            [
                column.name
                for column in table.columns
                if _names_key(names(column.name), parent, wanted, len(primary) > 1)
                and _comparable(column, parent.column(wanted))
            ]
            for wanted in primary
        ]
        choices: list[tuple[str, ...]]
        if len(primary) == 1:
            choices = [(name,) for name in matches[0]]
        else:
            choices = [tuple(each[0] for each in matches)] if all(matches) else []
        found += [
            ForeignKey("", table.id, columns, parent.id, primary)
            for columns in choices
            if len(set(columns)) == len(columns) and not _is_own_key(table, columns, parent)
        ]
    return sorted(found, key=lambda key: -len(key.columns))


def _names_key(name: str, parent: Table, column: str, is_composite: bool) -> bool:
    """Whether `name` is like customer_id or billing_customer_id for that column of customer."""
    exact, endings = _spellings(parent.name, column, is_composite)
    return name == exact or name.endswith(endings)


@cache
def _spellings(table: str, column: str, is_composite: bool) -> tuple[str, tuple[str, ...]]:
    subject, own = "".join(words(table)), "".join(_unprefixed(words(column)))
    if own in _GENERIC:
        return "" if is_composite else subject, (subject + own, f"{subject}id")
    return own, (own,) if is_composite else (own, f"{subject}id")


def _unprefixed(parts: tuple[str, ...]) -> tuple[str, ...]:
    """Without the table's initials, which some schemas put before every column."""
    is_initials = len(parts) > 1 and len(parts[0]) <= 2 and parts[1] not in _GENERIC
    return parts[1:] if is_initials else parts


def _is_own_key(table: Table, columns: tuple[str, ...], parent: Table) -> bool:
    """Of two tables with one primary key, the one that the key is named after is the parent."""
    if set(columns) != set(primary_columns(table)):
        return False
    subject = "".join(words(parent.name))
    return parent is table or not any(subject in "".join(words(name)) for name in columns)


def _comparable(ours: Column, theirs: Column) -> bool:
    bases = {ours.type.base, theirs.type.base}
    return len(bases) == 1 or bases <= _INTEGERS or bases == {"text", "varchar"}
