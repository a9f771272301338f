"""A table's foreign keys, gathered from its partitions and the DBA's declarations."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

from privlava_pg.catalog.names import distinct_name
from privlava_pg.catalog.partitions import Partitions
from privlava_pg.catalog.records import Record
from privlava_pg.catalog.schema import Check, ForeignKey
from privlava_pg.catalog.settings import call_text
from privlava_pg.catalog.tokens import replace_columns
from privlava_pg.database.sql import identifier
from privlava_pg.errors import PrivlavaError, State


def read_foreign_keys(
    table: Partitions, keys: list[Record], ids: Mapping[str, str]
) -> tuple[ForeignKey, ...]:
    """One key for all the constraints that pair the same columns. `ids` covers partitions too."""
    alike = defaultdict(list)
    for key in sorted(keys, key=lambda key: key["declared"]):
        pairs = frozenset(zip(key["columns"], key["parent_columns"], strict=True))
        alike[ids[key["parent"]], pairs].append(key)
    found: dict[str, ForeignKey] = {}
    for (parent, _), group in alike.items():
        first = group[0]
        name = distinct_name(first["name"], found)
        found[name] = ForeignKey(
            name=name,
            table=ids[table.root],
            columns=tuple(first["columns"]),
            parent=parent,
            parent_columns=tuple(first["parent_columns"]),
            match_full=any(key["match_full"] for key in group),
            cascades=any(key["cascades"] for key in group),
            validated=table.cover([key["relation"] for key in group if key["validated"]]),
            declared=first["declared"],
            owner=next((key["owner"] for key in group if key["owner"] is not None), None),
            max_children=min(filter(None, (key["max_children"] for key in group)), default=None),
        )
    return tuple(found[name] for name in sorted(found))


def reaches_partition(key: Record, parent: Partitions, names: Mapping[str, str]) -> Iterator[Check]:
    """For a key to one partition, the check that its values lie within that partition's bounds."""
    if key["parent"] == parent.root:
        return
    operands = dict(zip(key["parent_columns"], map(identifier, key["columns"]), strict=True))
    if not set(parent.columns(key["parent"])) <= set(operands):
        table = names[key["relation"]]
        raise PrivlavaError(
            State.FEATURE_NOT_SUPPORTED,
            f"foreign key {identifier(key['name'])} of table {table} refers to one partition of "
            f"{names[parent.root]} without naming the partition key",
            detail="Synthetic rows could not be kept to parents in that partition.",
            hint=f"Add the partition key to it, or: {call_text('mark_skipped', table)}",
        )
    nulls = " OR ".join(f"({operand} IS NULL)" for operand in operands.values())
    within = replace_columns(parent.condition(key["parent"]), operands)
    yield Check(key["name"], f"({nulls} OR ({within}))", tuple(key["columns"]))
