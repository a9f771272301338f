"""Reads the source schema from the catalog and the settings."""

import re
from collections.abc import Iterator
from dataclasses import replace

from privlava_pg.catalog.column_types import Types
from privlava_pg.catalog.foreign_keys import reaches_partition, read_foreign_keys
from privlava_pg.catalog.indexes import computable, read_uniques
from privlava_pg.catalog.names import distinct_name, free_name
from privlava_pg.catalog.objects.graph import Graph
from privlava_pg.catalog.objects.safety import refuse_unsafe
from privlava_pg.catalog.partitions import Partitions
from privlava_pg.catalog.records import Record, fetch, fetch_for, grouped
from privlava_pg.catalog.schema import Check, Column, Schema, Table
from privlava_pg.catalog.settings import check_declared_key, column_setting
from privlava_pg.catalog.tokens import replace_row
from privlava_pg.database.interface import Database
from privlava_pg.database.sql import identifier, identifiers

_SERIAL = re.compile(r"nextval\('(?:[^']|'')*'::regclass\)")
_SURROGATE_TYPES = ("int4", "int8", "uuid")


def read_schema(db: Database, source: str) -> Schema:
    """The source's tables, and after them those of other schemas that they lead to.

    Evaluating a check, an index or a generated column of the result reads no private data.
    """
    records = fetch(db, "catalog_tables($1::name)", source)
    records.sort(key=lambda record: (record["schema"] != source, record["schema"], record["name"]))
    catalog = _Catalog(db, records)
    taken = {
        name for (name,) in db.query("SELECT privlava._catalog_names($1::name)::text", [source])
    }
    tables = {}
    for record in records:
        name = record["name"]
        if record["schema"] != source:
            name = free_name(record["schema"], name, taken)
            taken.add(name)
        tables[record["id"]] = catalog.table(record, name)
    schema = Schema(source, tables)
    refuse_unsafe(Graph(db, schema))
    return schema


class _Catalog:
    """What the catalog says of some tables and their partitions, fetched for all at once."""

    def __init__(self, db: Database, tables: list[Record]):
        self._db = db
        roots = {table["relation"]: table["id"] for table in tables}
        qualified = {t["relation"]: t["qualified_name"] for t in tables}
        members = fetch_for(db, "catalog_partitions", roots)
        trees = grouped(members, "root")
        self._partitions = {
            member: partitions
            for partitions in (Partitions(root, trees[root]) for root in roots)
            for member in partitions.members
        }
        self._ids = {member: roots[tree.root] for member, tree in self._partitions.items()}
        self._names = {member: qualified[tree.root] for member, tree in self._partitions.items()}
        self._types = Types(fetch_for(db, "catalog_types", roots))
        self._columns, self._checks, self._indexes, self._keys = (
            grouped(fetch_for(db, f"catalog_{kind}", self._ids), "relation")
            for kind in ("columns", "checks", "indexes", "foreign_keys")
        )
        for member in members:
            self._spell_out_rows(member)

    def _spell_out_rows(self, member: Record) -> None:
        """Make expressions that take the whole row name its columns, as all others do."""
        relation = member["relation"]
        fields = sorted(self._columns[relation], key=lambda field: field["number"])
        names = identifiers(field["name"] for field in fields)
        row = f"ROW({names})::{identifier(member['schema'], member['name'])}"
        indexes = self._indexes[relation]
        elements = [element for index in indexes for element in index["elements"]]
        for record in (*self._checks[relation], *indexes, *elements):
            part = "predicate" if "predicate" in record else "expression"
            record[part] = record[part] and replace_row(record[part], member["name"], row)

    def table(self, record: Record, mirror_name: str) -> Table:
        partitions = self._partitions[record["relation"]]
        required = self._required(partitions)
        fields = sorted(self._columns[partitions.root], key=lambda field: field["number"])
        columns = tuple(
            self._column(field, partitions.cover(required[field["name"]])) for field in fields
        )
        keys = [key for member in partitions.members for key in self._keys[member]]
        for key in keys:
            if key["declared"]:
                check_declared_key(self._db, record["qualified_name"], key)
        referring = {name for key in keys for name in key["columns"]}
        surrogates = {c.name for c in columns if c.type.base in _SURROGATE_TYPES} - referring
        checks = [
            *self._declared_checks(partitions),
            *self._domain_checks(fields),
            *partitions.bounds(),
            *_null_checks(partitions, required),
            *(self._key_checks(partitions, keys) if record["role"] == "private" else ()),
        ]
        name = identifier(record["schema"], record["name"])
        return Table(
            id=record["id"],
            schema=record["schema"],
            name=record["name"],
            mirror_name=mirror_name,
            sql=name if record["is_partitioned"] else f"ONLY {name}",
            role=record["role"],
            columns=columns,
            checks=_distinctly_named(checks),
            uniques=read_uniques(partitions, self._indexes, surrogates),
            foreign_keys=read_foreign_keys(partitions, keys, self._ids),
        )

    def _required(self, partitions: Partitions) -> dict[str, list[str]]:
        """For each column, the members in which it is NOT NULL."""
        required: dict[str, list[str]] = {}
        for member in partitions.members:
            for field in self._columns[member]:
                required.setdefault(field["name"], []).extend([member] * field["not_null"])
        return required

    def _column(self, field: Record, not_null: bool) -> Column:
        key = field["type"], field["modifier"]
        default = None if field["is_generated"] else field["expression"]
        return Column(
            name=field["name"],
            type=self._types.describe(key),
            not_null=not_null or self._types.forbids_null(key),
            default=default,
            identity=field["is_identity"] or bool(_SERIAL.fullmatch(default or "")),
            generated=field["expression"] if field["is_generated"] else None,
            setting=column_setting(self._db, self._names[field["relation"]], field),
            collation=field["collation_name"],
        )

    def _declared_checks(self, partitions: Partitions) -> Iterator[Check]:
        alike: dict[tuple[str, tuple[str, ...]], dict[str, Check]] = {}
        for member in partitions.members:
            own = [
                Check(record["name"], record["expression"], tuple(record["columns"]))
                for record in self._checks[member]
            ]
            for check in (*own, *computable(self._indexes[member])):
                alike.setdefault((check.expression, check.columns), {})[member] = check
        for checks in alike.values():
            if partitions.cover(checks):
                yield next(iter(checks.values()))
            else:
                yield from (partitions.guarded(check, member) for member, check in checks.items())

    def _domain_checks(self, fields: list[Record]) -> Iterator[Check]:
        for field in fields:
            key, name = (field["type"], field["modifier"]), field["name"]
            for constraint, expression in self._types.conditions(key, identifier(name)):
                yield Check(constraint, expression, (name,))

    def _key_checks(self, partitions: Partitions, keys: list[Record]) -> Iterator[Check]:
        for key in keys:
            for check in reaches_partition(key, self._partitions[key["parent"]], self._names):
                yield partitions.guarded(check, key["relation"])


def _null_checks(partitions: Partitions, required: dict[str, list[str]]) -> Iterator[Check]:
    """NOT NULL where only some partitions say so."""
    for name, members in required.items():
        if not partitions.cover(members):
            check = Check(f"{name} not null", f"({identifier(name)} IS NOT NULL)", (name,))
            yield from (partitions.guarded(check, member) for member in members)


def _distinctly_named(checks: list[Check]) -> tuple[Check, ...]:
    named: dict[str, Check] = {}
    for check in checks:
        name = distinct_name(check.name, named)
        named[name] = replace(check, name=name)
    return tuple(named.values())
