"""Column types, with their domains unwrapped."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from privlava_pg.catalog.records import Record
from privlava_pg.catalog.schema import ColumnType
from privlava_pg.catalog.tokens import replace_value

TypeKey = tuple[str, int]
"""A type's OID and modifier."""

_HEADER = 4  # a length is stored with the size of a value's header added
_ALL_DIGITS = 0xFFFF  # of an interval that limits only its fields


class Types:
    """The types that `catalog_types` found."""

    def __init__(self, records: Iterable[Record]):
        self._records = {(record["type"], record["modifier"]): record for record in records}

    def describe(self, key: TypeKey) -> ColumnType:
        record = self._records[key]
        parts = tuple(self.describe(_key(part)) for part in record["parts"])
        plain = ColumnType(record["sql"], record["sql"], record["name"])
        match record["kind"]:
            case "d":
                return replace(parts[0], sql=record["sql"])
            case "e":
                return replace(plain, kind="enum", labels=tuple(record["labels"]))
            case "c":
                return replace(plain, kind="composite", fields=parts)
            case "r":
                return replace(plain, kind="range", element=parts[0])
            case "m":
                return replace(plain, kind="multirange", element=parts[0])
        return replace(plain, kind="array", element=parts[0]) if parts else _sized(plain, key[1])

    def forbids_null(self, key: TypeKey) -> bool:
        """Whether a domain, at any depth, is NOT NULL."""
        record = self._records[key]
        if record["kind"] != "d":
            return False
        return record["not_null"] or self.forbids_null(_key(record["parts"][0]))

    def conditions(self, key: TypeKey, operand: str) -> Iterator[tuple[str, str]]:
        """The name and expression of each CHECK that domains put on a value of this type."""
        record = self._records[key]
        if record["kind"] == "d":
            yield from self.conditions(_key(record["parts"][0]), operand)
        for name, check in record["checks"].items():
            yield name, replace_value(check, operand)


def _key(part: Record) -> TypeKey:
    return part["part"], part["part_modifier"]


def _sized(plain: ColumnType, modifier: int) -> ColumnType:
    if modifier < 0:
        return plain
    match plain.base:
        case "bpchar" | "varchar":
            return replace(plain, length=modifier - _HEADER)
        case "bit" | "varbit":
            return replace(plain, length=modifier)
        case "numeric":
            packed = modifier - _HEADER
            return replace(plain, precision=packed >> 16, scale=((packed & 0x7FF) ^ 1024) - 1024)
        case "time" | "timetz" | "timestamp" | "timestamptz":
            return replace(plain, precision=modifier)
        case "interval" if modifier & _ALL_DIGITS != _ALL_DIGITS:
            return replace(plain, precision=modifier & _ALL_DIGITS)
    return plain
