"""Finds what a function's body refers to. PostgreSQL looks those names up only when it runs."""

from collections.abc import Sequence

from privlava_pg.catalog.objects.definition import Definition
from privlava_pg.catalog.objects.mentions import Mention, mentions
from privlava_pg.catalog.records import Record, fetch, grouped
from privlava_pg.catalog.tokens import tokenize
from privlava_pg.database.interface import Database
from privlava_pg.database.sql import array_text

READS_CATALOG = "reads a system catalog, which describes the source"

_SORTS = {
    "call": ("function", "type"),
    "field": ("function",),
    "read": ("relation",),
    "operator": ("operator",),
    "constant": ("relation", "type", "function", "search configuration", "collation"),
}
_DEFAULT_PATH = "SELECT reset_val FROM pg_settings WHERE name = 'search_path'"


def resolve_names(db: Database, source: str, definitions: Sequence[Definition]) -> None:
    """Fill in what each definition's text uses and reads."""
    pending = [(each, found) for each in definitions if (found := _unrecorded(each))]
    if not pending:
        return
    names = sorted({mention.name for _, found in pending for mention in found})
    namesakes = grouped(fetch(db, "catalog_namesakes($1::name[])", array_text(names)), "name")
    usual = _schemas(db.query(_DEFAULT_PATH)[0][0])
    # The copy's search_path has these, so whatever it could find in them has to be looked at.
    extensions = sorted(record["schema"] for record in fetch(db, "catalog_extension_schemas()"))
    for definition, found in pending:
        own = definition.details.get("settings", {}).get("search_path")
        path = [*(_schemas(own) if own else [source, definition.schema, "public"]), *extensions]
        bare = {mention.name for mention in found if mention.qualifier is None}
        for mention in found:
            # Where a variable or a table is called like a schema, `a.b` is most likely a column.
            if mention.use == "other" and mention.qualifier in bare:
                continue
            fitting = [each for each in namesakes[mention.name] if _fits(mention, each)]
            if mention.qualifier:
                _resolve(definition, mention, fitting, [mention.qualifier])
                continue
            definition.needs_path |= any(namesake["key"] for namesake in fitting)
            _resolve(definition, mention, fitting, ["pg_catalog", *path])
            if mention not in definition.resolved and not own:
                _resolve(definition, mention, fitting, usual)


def _unrecorded(definition: Definition) -> list[Mention]:
    """All of a body's names. Elsewhere pg_depend misses only nextval('name'::text)."""
    text = definition.written
    if definition.details.get("body"):
        return mentions(text)
    late = "::text)::regclass"
    if late not in text:
        return []
    return [m for m in mentions(text) if m.use == "constant" and text.startswith(late, m.end)]


def _resolve(
    definition: Definition, mention: Mention, namesakes: list[Record], schemas: list[str]
) -> None:
    """The first schema wins, but for functions and operators, which are chosen by arguments."""
    for schema in dict.fromkeys(schemas):
        found = [namesake for namesake in namesakes if namesake["schema"] == schema]
        for namesake in found:
            _note(definition, mention, namesake)
        if any(namesake["key"] and not namesake["is_extension"] for namesake in found):
            definition.resolved.setdefault(mention, schema)
            if mention.use not in ("call", "field", "operator"):
                return


def _fits(mention: Mention, namesake: Record) -> bool:
    if mention.use in _SORTS:
        return namesake["sort"] in _SORTS[mention.use]
    # Most bare names are columns or variables. One that is a relation's only borrows its type.
    return mention.qualifier is not None or namesake["sort"] in ("type", "collation")


def _note(definition: Definition, mention: Mention, namesake: Record) -> None:
    is_read = namesake["sort"] == "relation" and mention.use in ("read", "constant")
    if namesake["key"] is not None:
        definition.uses.add(namesake["key"])
        if is_read:
            definition.reads.add(namesake["key"])
    elif is_read:
        definition.obstacle = definition.obstacle or READS_CATALOG


def _schemas(search_path: str) -> list[str]:
    return [token.name for token in tokenize(search_path) if token.name]
