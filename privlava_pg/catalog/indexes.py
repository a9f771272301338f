"""What a table's indexes demand of its rows."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace

from privlava_pg.catalog.partitions import Partitions, merged
from privlava_pg.catalog.records import Record
from privlava_pg.catalog.schema import Check, Unique

# These order text by its bytes, which does not change what is equal.
_PATTERN_CLASSES = {f"pg_catalog.{name}_pattern_ops" for name in ("text", "varchar", "bpchar")}


def read_uniques(
    partitions: Partitions, indexes: Mapping[str, list[Record]], surrogates: Collection[str]
) -> tuple[Unique, ...]:
    """A table's unique keys and exclusion constraints, the primary key first.

    A key that every partition declares for itself becomes the table's, where that means the same
    or where it is on one of `surrogates`, columns whose values only tell rows apart.
    """
    alike: defaultdict[Unique, dict[str, str]] = defaultdict(dict)
    for member in partitions.members:
        for index in indexes[member]:
            if index["is_unique"]:
                alike[_unnamed(index)].setdefault(member, index["name"])
    uniques = []
    for unique, names in alike.items():
        spans = unique.plain and (
            set(partitions.key_columns) <= set(unique.columns)
            or (len(unique.columns) == 1 and unique.columns[0] in surrogates)
        )
        if partitions.root in names or (spans and partitions.cover(names)):
            uniques.append(replace(unique, name=next(iter(names.values()))))
        else:
            uniques += [_within(unique, partitions, *pair) for pair in names.items()]
    return tuple(sorted(uniques, key=lambda unique: (not unique.primary, unique.name)))


def computable(indexes: list[Record]) -> Iterator[Check]:
    """For each index that is no key, a check that fails where computing its entry would."""
    for index in indexes:
        expressions = [e["expression"] for e in index["elements"] if e["column_name"] is None]
        if not index["is_unique"] and (expressions or index["predicate"]):
            computed = f"num_nulls({', '.join(expressions)}) >= 0" if expressions else "true"
            yield Check(
                index["name"],
                f"CASE WHEN {index['predicate'] or 'true'} THEN {computed} ELSE true END",
                merged(index["expression_columns"], index["predicate_columns"]),
            )


def _unnamed(index: Record) -> Unique:
    elements = index["elements"]
    columns = [element["column_name"] for element in elements if element["column_name"]]
    return Unique(
        name="",
        elements=tuple(map(_compared, elements)),
        columns=merged(columns, index["expression_columns"]),
        plain=all(map(_is_plain, elements)) and len(set(columns)) == len(columns),
        primary=index["is_primary"],
        predicate=index["predicate"],
        predicate_columns=tuple(index["predicate_columns"]),
        nulls_distinct=index["nulls_distinct"],
        operators=tuple(element["operator"] for element in elements if element["operator"]),
        method=index["method"],
        index_elements=tuple(map(_indexed, elements)),
    )


def _is_plain(element: Record) -> bool:
    return (
        element["column_name"] is not None
        and element["operator"] is None
        and element["operator_class"] in (None, *_PATTERN_CLASSES)
        and (element["collation_name"] is None or element["is_deterministic"])
    )


def _compared(element: Record) -> str:
    if element["collation_name"] and not element["is_deterministic"]:
        return f"({element['expression']} COLLATE {element['collation_name']})"
    return str(element["expression"])


def _indexed(element: Record) -> str:
    operand = element["expression"] if element["column_name"] else f"({element['expression']})"
    collation = element["collation_name"] and f"COLLATE {element['collation_name']}"
    return " ".join(filter(None, (operand, collation, element["operator_class"])))


def _within(unique: Unique, partitions: Partitions, member: str, name: str) -> Unique:
    conditions = filter(None, (partitions.condition(member), unique.predicate))
    return replace(
        unique,
        name=name,
        primary=False,
        predicate=" AND ".join(f"({condition})" for condition in conditions),
        predicate_columns=merged(partitions.columns(member), unique.predicate_columns),
    )
