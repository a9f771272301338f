"""Everything that some objects depend on, however indirectly."""

from collections.abc import Callable, Iterable, Mapping

from privlava_pg.catalog.objects.definition import Definition
from privlava_pg.catalog.objects.hazards import (
    call_hazard,
    cast_hazard,
    extension_hazard,
    function_hazard,
)
from privlava_pg.catalog.objects.resolution import READS_CATALOG, resolve_names
from privlava_pg.catalog.records import Record, fetch
from privlava_pg.catalog.schema import Schema, Table
from privlava_pg.database.interface import Database
from privlava_pg.database.sql import array_text


class Graph:
    """The definitions of a schema's tables and of `extras`, and of all that those lead to."""

    def __init__(self, db: Database, schema: Schema, extras: Iterable[str] = ()):
        self.tables: Mapping[str, Table] = {
            f"pg_class:{record['relation']}": schema.tables[record["id"]]
            for record in fetch(db, "catalog_tables($1::name)", schema.name)
            if record["id"] in schema.tables
        }
        self.definitions: dict[str, Definition] = {}
        keys = {*self.tables, *extras}
        while keys:
            call = "catalog_definitions($1::text[], $2::name)"
            found = [self._define(r) for r in fetch(db, call, array_text(keys), schema.name)]
            resolve_names(db, schema.name, [each for each in found if each.kind])
            self.definitions |= {each.key: each for each in found}
            keys = {key for each in found for key in (*each.requires, *each.parts)}
            keys -= self.definitions.keys()

    def __getitem__(self, key: str) -> Definition:
        return self.definitions[key]

    def table_of(self, definition: Definition) -> Table | None:
        """The mirrored table that it is, is a partition of, or belongs to."""
        owner = self.definitions.get(definition.details.get("table") or definition.key)
        return self.tables.get(owner.details.get("root", "")) if owner else None

    def reach(
        self,
        roots: Iterable[Definition],
        follow: Callable[[Definition, Definition], bool] = lambda _, __: True,
    ) -> list[Definition]:
        """The roots and what they require, nearest first, along the edges that `follow` allows."""
        found = list(roots)
        seen = {definition.key for definition in found}
        for definition in found:
            for key in definition.requires:
                if key not in seen and follow(definition, self[key]):
                    seen.add(key)
                    found.append(self[key])
        return found

    def obstacle(self, root: Definition) -> str | None:
        """Why the mirror cannot have a copy of this, if it cannot. Tables answer for themselves."""
        reached = self.reach([root], lambda _, other: other.kind != "table")
        reasons = (f"{each.label} {each.obstacle}" for each in reached if each.obstacle)
        return f"it {root.obstacle}" if root.obstacle else min(reasons, default=None)

    def _define(self, record: Record) -> Definition:
        kind, details = record["kind"], record["details"]
        obstacle = self._obstacle(record)
        if obstacle or not kind:
            key, label = record["key"], record["label"]
            return Definition(key, None, label, record["schema"], (), (), {}, (), (), obstacle)
        return Definition(
            key=record["key"],
            kind=kind,
            label=record["label"],
            schema=record["schema"],
            names=tuple(record["names"]),
            statements=tuple(record["statements"]),
            details=details,
            needs=tuple(record["needs"]),
            parts=tuple(record["parts"]),
            reads=set(details.get("reads", ())) - {record["key"]},
        )

    def _obstacle(self, record: Record) -> str | None:
        kind, details = record["kind"], record["details"]
        if kind == "table":
            if details["root"] not in self.tables:
                return "is not in the mirror"
        elif record["extension"] and kind not in ("sequence", "index"):
            is_relation = record["key"].startswith("pg_class:")
            return "belongs to an extension" if is_relation else extension_hazard(record)
        elif kind is None:
            return "is of a kind that privlava does not copy"
        if None in details.get("reads", ()):
            return READS_CATALOG
        return (
            (function_hazard(details) if kind == "function" else None)
            or cast_hazard(record)
            or call_hazard(record["statements"][0])
            or call_hazard(details.get("query") or "")
        )
