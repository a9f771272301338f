"""Which objects the mirror gets, and whether before or after its rows."""

from dataclasses import dataclass

from privlava_pg.catalog.objects.definition import Definition
from privlava_pg.catalog.objects.graph import Graph
from privlava_pg.catalog.objects.safety import refuse_unsafe, required
from privlava_pg.catalog.records import fetch
from privlava_pg.catalog.schema import Schema
from privlava_pg.database.interface import Database
from privlava_pg.mirror.definition.order import creation_order
from privlava_pg.mirror.definition.renaming import Renaming

_AFTER_ROWS = ("check", "key", "index", "foreign key")


@dataclass(frozen=True)
class Blueprint:
    graph: Graph
    renaming: Renaming
    before_rows: list[Definition]
    after_rows: list[Definition]
    optional: list[Definition]  # each is tried last, with whatever else it requires


def make_blueprint(db: Database, schema: Schema, target: str) -> Blueprint:
    contents = [record["key"] for record in fetch(db, "catalog_contents($1::name)", schema.name)]
    graph = Graph(db, schema, contents)
    refuse_unsafe(graph)
    essential = {
        definition.key: definition
        for definition in graph.reach(definition for definition, _ in required(graph))
        if definition.kind
    }
    early = graph.reach(each for each in essential.values() if not _waits_for_rows(each))
    before = {each.key: each for each in early if each.kind and not _waits_as_part(each)}
    parts = [
        part
        for key in dict.fromkeys([*essential, *contents])
        if graph[key].kind != "type"
        for part in graph[key].parts
    ]
    return Blueprint(
        graph,
        Renaming(db, graph, schema.name, target),
        creation_order(before.values()),
        creation_order(each for key, each in essential.items() if key not in before),
        sorted(
            (graph[key] for key in {*contents, *parts} if key not in essential),
            key=lambda each: each.label,
        ),
    )


def _waits_for_rows(definition: Definition) -> bool:
    return definition.kind in _AFTER_ROWS or _waits_as_part(definition)


def _waits_as_part(definition: Definition) -> bool:
    """A public table's rows may break a domain's check that is NOT VALID."""
    return definition.kind == "domain check" and bool(definition.details["validation"])
