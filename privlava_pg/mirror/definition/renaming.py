"""Turns the source's names into the mirror's, in statements, queries and function bodies."""

from collections.abc import Iterator

from privlava_pg.catalog.names import free_name
from privlava_pg.catalog.objects.definition import Definition
from privlava_pg.catalog.objects.graph import Graph
from privlava_pg.catalog.objects.mentions import Mention, mentions
from privlava_pg.catalog.records import fetch
from privlava_pg.catalog.tokens import Edit, at, edited, tokenize
from privlava_pg.database.interface import Database
from privlava_pg.database.sql import array_text, identifier, literal

Name = tuple[str, str]
"""A schema, and a name in it."""


class Renaming:
    """The mirror's name for each object in a graph. All of them go into the one target schema."""

    def __init__(self, db: Database, graph: Graph, source: str, target: str):
        self.target = target
        self._names = _assign_names(db, graph, source)
        self._overloaded = _shared_with_extensions(db, graph)
        extensions = [record["schema"] for record in fetch(db, "catalog_extension_schemas()")]
        extensions.sort(key=lambda schema: (schema != source, schema))
        # Some operators have no qualified spelling, such as the one behind IS DISTINCT FROM.
        self.search_path = ", ".join(
            map(identifier, ["pg_catalog", target, *extensions, "pg_temp"])
        )

    def name_of(self, definition: Definition) -> str:
        """The copy's qualified name."""
        return identifier(self.target, self._names[definition.schema, definition.names[0]])

    def expression(self, sql: str) -> str:
        """An expression or a type from the catalog, to be run under the pinned search_path."""
        found = (m for m in mentions(sql) if (m.qualifier, m.name) not in self._overloaded)
        return edited(sql, (edit for m in found for edit in self._moved(m, m.qualifier)))

    def statements(self, definition: Definition) -> list[str]:
        """What creates the copy, to be run under `search_path`."""
        first, *rest = (self._statement(definition, sql) for sql in definition.statements)
        details = definition.details
        if definition.kind == "function":
            first += self._settings(definition)
        if details.get("body") is not None:
            first += f" AS {literal(self._body(definition))}"
        elif details.get("query"):
            first += f" {self._query(details['query'])}"
        return [f"{first} {details.get('original', '')}".rstrip(), *rest]

    def _statement(self, definition: Definition, sql: str) -> str:
        found = mentions(sql)
        subject = next((mention for mention in found if mention.qualifier), None)
        late = definition.resolved if sql == definition.written else {}
        edits: list[Edit] = []
        for mention in found:
            schema = late.get(mention, mention.qualifier)
            edits += self._moved(mention, schema, is_subject=mention is subject)
        if definition.kind in ("index", "key"):
            edits += self._own_name(definition, sql)
        return edited(sql, edits)

    def _own_name(self, definition: Definition, sql: str) -> Iterator[Edit]:
        """An index takes its table's schema, so statements give its name unqualified."""
        tokens = tokenize(sql)
        old = definition.names[0]
        for index, token in enumerate(tokens):
            named = at(tokens, index - 1).text in ("INDEX", "CONSTRAINT")
            if named and token.name == old and at(tokens, index + 1).text != ".":
                yield token.start, token.end, identifier(self._names[definition.schema, old])

    def _query(self, sql: str) -> str:
        """Here the source's own names are unqualified, and `search_path` finds their copies."""
        found = (mention for mention in mentions(sql) if mention.use != "other")
        return edited(sql, (e for m in found for e in self._moved(m, m.qualifier, in_query=True)))

    def _body(self, function: Definition) -> str:
        edits: list[Edit] = []
        for mention, schema in function.resolved.items():
            keeps_name = self._names.get((schema, mention.name)) == mention.name
            if mention.qualifier or (mention.use not in ("other", "field") and not keeps_name):
                edits += self._moved(mention, schema, in_query=True)
        return edited(function.written, edits)

    def _settings(self, function: Definition) -> str:
        settings = {name: literal(value) for name, value in function.details["settings"].items()}
        if function.needs_path or "search_path" in settings:
            settings["search_path"] = self.search_path
        return "".join(f" SET {identifier(name)} = {value}" for name, value in settings.items())

    def _moved(
        self,
        mention: Mention,
        schema: str | None,
        *,
        is_subject: bool = False,
        in_query: bool = False,
    ) -> Iterator[Edit]:
        old = (schema or "", mention.name)
        if old not in self._names:
            return
        new = self._names[old] if mention.use == "operator" else identifier(self._names[old])
        if is_subject or old not in self._overloaded:
            new = f"{identifier(self.target)}.{new}"
        if mention.use == "constant":
            new = literal(new + mention.rest)
        elif in_query and mention.lacks_alias and self._names[old] != mention.name:
            new += f" AS {identifier(mention.name)}"
        yield mention.start, mention.end, new


def _assign_names(db: Database, graph: Graph, source: str) -> dict[Name, str]:
    names = {(table.schema, table.name): table.mirror_name for table in graph.tables.values()}
    rows = db.query("SELECT privlava._catalog_names($1::name)::text AS name", [source])
    taken = {name for (name,) in rows} | set(names.values())
    named = {
        (each.schema, name, each.kind) for each in graph.definitions.values() for name in each.names
    }
    taken |= {name for schema, name, _ in named if schema == source}
    for schema, name, kind in sorted(named):
        if (schema, name) not in names:
            keeps = schema == source or kind == "operator"
            names[schema, name] = name if keeps else free_name(schema, name, taken)
            taken.add(names[schema, name])
    return names


def _shared_with_extensions(db: Database, graph: Graph) -> set[Name]:
    """Names that both a copied function or operator and an extension's have, in one schema.

    Left unqualified, each use finds the right one by the types of its arguments.
    """
    callable_kinds = ("function", "aggregate", "operator")
    copied = {
        (d.schema, d.names[0]) for d in graph.definitions.values() if d.kind in callable_kinds
    }
    namesakes = fetch(db, "catalog_namesakes($1::name[])", array_text(name for _, name in copied))
    return copied & {
        (found["schema"], found["name"]) for found in namesakes if found["is_extension"]
    }
