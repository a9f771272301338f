"""Chooses each private table's owner key.

Which tables are roots follows from the DDL alone. Their row counts therefore have the same
sensitivity under every choice of owners, and may be bought first to guide that choice.
"""

from collections.abc import Mapping

from privlava_pg.catalog.schema import ForeignKey, Schema, Table
from privlava_pg.plan.graph import Acyclic
from privlava_pg.plan.model import Plan, TablePlan
from privlava_pg.plan.refusals import check_keys, owner_cycle, two_owners
from privlava_pg.plan.shapes import (
    incoming,
    is_required,
    is_unique,
    largest_group,
    primary_columns,
    private_keys,
    private_tables,
)

FEWEST_UNITS = 500.0
"""Fewer units than this teach nothing at any usual ε."""

Owners = dict[str, ForeignKey | None]


def roots(schema: Schema) -> list[str]:
    """The private tables that have no owner key."""
    return [table for table, keys in _candidates(schema).keys.items() if not keys]


def make_plan(schema: Schema, units: Mapping[str, float], sigma: float) -> Plan:
    """The plan for roots of these sizes, known to within `sigma`. Without sizes, the DDL's plan."""
    owners = _choose(schema, {}, 0.0)
    # A cascade's multiplier is derived from the DDL's owners, so those must then stand.
    by_size = _choose(schema, units, sigma) if units else owners
    if not (_cascades(schema, owners) or _cascades(schema, by_size)):
        owners = by_size
    graph, late = _writing_order(schema, owners)
    tables: dict[str, TablePlan] = {}
    for name in graph.parents_first():
        table, owner = schema.tables[name], owners[name]
        references = [key for key in table.foreign_keys if key != owner]
        references.sort(
            key=lambda key: (key in late, *_breadth(schema, key), _position(table, key))
        )
        tables[name] = TablePlan(
            owner=owner,
            root=name if owner is None else tables[owner.parent].root,
            references=tuple(references),
            late=tuple(key.name for key in references if key in late),
            max_children=None if owner is None else largest_group(table, owner),
        )
    return Plan(tables)


def _candidates(schema: Schema) -> Acyclic:
    """The keys that may be owners. Any choice among them is free of cycles."""
    check_keys(schema)
    graph = Acyclic(table.id for table in private_tables(schema))
    open_keys: list[ForeignKey] = []
    for table in private_tables(schema):
        keys = private_keys(schema, table)
        chosen = [key for key in keys if key.owner]
        if len(chosen) > 1:
            raise two_owners(table, chosen[0], chosen[1])
        if not chosen:
            open_keys += [key for key in keys if key.owner is None]
        elif not graph.add(chosen[0]):
            raise owner_cycle(schema, chosen[0])
    for key in sorted(open_keys, key=lambda key: _hold(schema, key), reverse=True):
        graph.add(key)
    return graph


def _hold(schema: Schema, key: ForeignKey) -> tuple[bool, ...]:
    """How firmly a key ties a row to its parent. A cycle is cut at its loosest key."""
    table, parent = schema.tables[key.table], schema.tables[key.parent]
    # staff.store_id names its parent, where store.manager_id names a role.
    named = any(parent.name.lower().rstrip("s") in name.lower() for name in key.columns)
    return (*_strength(table, key), not is_unique(table, key.columns), named)


def _strength(table: Table, key: ForeignKey) -> tuple[bool, ...]:
    identifying = set(key.columns) <= set(primary_columns(table))
    return identifying, is_required(table, key), key.cascades


def _position(table: Table, key: ForeignKey) -> list[int]:
    names = [column.name for column in table.columns]
    return sorted(names.index(name) for name in key.columns)


def _breadth(schema: Schema, key: ForeignKey) -> tuple[int, int]:
    """A key that holds another's columns, or whose parent leads to the other's, can settle it."""
    reached = [key.parent]
    for table in reached:
        parents = (step.parent for step in schema.tables[table].foreign_keys)
        reached += [name for name in dict.fromkeys(parents) if name not in reached]
        if len(reached) > 30:
            break
    return -len(key.columns), -len(reached)


def _choose(schema: Schema, units: Mapping[str, float], sigma: float) -> Owners:
    graph = _candidates(schema)
    owners: Owners = {}
    chains: dict[str, tuple[str, ...]] = {}
    for name in graph.parents_first():
        ranked = _ranked(schema.tables[name], graph.keys[name], chains)
        sizes = [units.get(chains[key.parent][-1], 0.0) for key in ranked]
        owner = owners[name] = ranked[_better_parent(ranked, sizes, sigma)] if ranked else None
        chains[name] = (name,) if owner is None else (name, *chains[owner.parent])
    return owners


def _ranked(
    table: Table, keys: list[ForeignKey], chains: Mapping[str, tuple[str, ...]]
) -> list[ForeignKey]:
    """Candidates in the DDL's order of preference."""

    def is_implied(key: ForeignKey) -> bool:
        # A tenant column's own key says nothing that a wider key does not.
        return any(
            set(key.columns) < set(other.columns) and is_required(table, other) for other in keys
        )

    def preference(key: ForeignKey) -> tuple[int, ...]:
        return not is_implied(key), *_strength(table, key), len(chains[key.parent])

    by_column = sorted(keys, key=lambda key: _position(table, key))
    return sorted(by_column, key=preference, reverse=True)


def _better_parent(ranked: list[ForeignKey], sizes: list[float], sigma: float) -> int:
    """The first candidate, unless its root is small and another's is clearly larger."""
    ample = max(2000.0, 100 * sigma)
    if sizes[0] >= ample or ranked[0].max_children is not None:
        return 0
    clear = max(3 * max(sizes[0], 0.0) + 4 * sigma, FEWEST_UNITS)
    larger = [index for index, size in enumerate(sizes) if size > clear]
    return max(larger, key=lambda index: min(sizes[index], ample), default=0)


def _cascades(schema: Schema, owners: Owners) -> bool:
    return any(
        key.max_children is not None and key != owners[table.id]
        for table in private_tables(schema)
        for key in private_keys(schema, table)
    )


def _writing_order(schema: Schema, owners: Owners) -> tuple[Acyclic, list[ForeignKey]]:
    """The keys that are filled as a table is written, and those that must wait for all tables."""
    graph = Acyclic(table.id for table in private_tables(schema))
    for owner in filter(None, owners.values()):
        graph.add(owner)

    def urgency(key: ForeignKey) -> tuple[bool, bool]:
        referenced = {
            name for other in incoming(schema, key.table) for name in other.parent_columns
        }
        return set(key.columns) <= referenced, is_required(schema.tables[key.table], key)

    others = [
        key
        for table in private_tables(schema)
        for key in private_keys(schema, table)
        if key != owners[table.id]
    ]
    return graph, [key for key in sorted(others, key=urgency, reverse=True) if not graph.add(key)]
