"""Refuses, before any budget is spent, a schema whose own code could carry data into the mirror."""

from collections.abc import Iterator

from privlava_pg.catalog.objects.definition import Definition
from privlava_pg.catalog.objects.graph import Graph
from privlava_pg.catalog.schema import Table
from privlava_pg.catalog.settings import call_text
from privlava_pg.database.sql import identifier
from privlava_pg.errors import PrivlavaError, State

# What is evaluated on synthetic rows, and so decides which of them are kept.
_RULES = ("table", "check", "key", "index")


def required(graph: Graph) -> Iterator[tuple[Definition, Table]]:
    """What a mirror cannot do without: each table, and all parts of those that will have rows."""
    for definition in sorted(graph.definitions.values(), key=lambda each: each.label):
        table = graph.table_of(definition)
        if table and definition.kind == "table":
            yield definition, table
            if table.role != "skipped":
                parts = sorted((graph[key] for key in definition.parts), key=lambda p: p.label)
                yield from ((part, table) for part in parts if part.kind != "table")


def refuse_unsafe(graph: Graph) -> None:
    for key, table in sorted(graph.tables.items(), key=lambda item: item[1].id):
        if graph[key].obstacle:  # it then has no kind, and so is not among the required
            _refuse_obstacle(graph, graph[key], table)
    for definition, table in required(graph):
        _refuse_obstacle(graph, definition, table)
        if definition.kind in _RULES and table.role != "skipped":
            _refuse_private_reads(graph, definition, table)


def _refuse_obstacle(graph: Graph, definition: Definition, table: Table) -> None:
    if obstacle := graph.obstacle(definition):
        is_part = definition.kind != "table" and graph.tables.get(definition.key) is None
        raise PrivlavaError(
            State.FEATURE_NOT_SUPPORTED,
            f"cannot safely copy {definition.label} into the mirror",
            detail=f"{obstacle[0].upper()}{obstacle[1:]}.",
            hint="Define it with SQL or PL/pgSQL functions that name all that they read"
            + (f", or: {_marking('skipped', table)}" if is_part else "."),
        )


def _refuse_private_reads(graph: Graph, rule: Definition, table: Table) -> None:
    for reader in graph.reach([rule], _is_evaluated):
        for read in sorted((graph[key] for key in reader.reads), key=lambda each: each.label):
            other = graph.table_of(read) if read.kind == "table" else None
            # Reading a table reads those that inherit from it, whatever their roles.
            is_public = other and other.role == "public" and not read.details["inherited"]
            if read.kind == "view" or is_public:
                continue
            can_be_public = other and other is not table and other.role != "public"
            raise PrivlavaError(
                State.FEATURE_NOT_SUPPORTED,
                f"{rule.label} depends on the contents of {read.label}",
                detail=f"It uses {reader.label}, so the rows that it lets into the mirror could "
                "reveal private data.",
                hint=f"To mirror the table empty: {_marking('skipped', table)}"
                + (
                    f" If {other.id} holds nothing private: {_marking('public', other)}"
                    if other and can_be_public
                    else ""
                ),
            )


def _is_evaluated(user: Definition, used: Definition) -> bool:
    """A table answers for its own rules, and no row is given a domain's default."""
    if user.kind == "type":
        return used.kind in ("type", "domain check")
    return used.kind != "table"


def _marking(role: str, table: Table) -> str:
    return call_text(f"mark_{role}", identifier(table.schema, table.name))
