"""Sets the mirror's sequences past the values in the mirror's own rows."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

from privlava_pg.catalog.objects.definition import Definition
from privlava_pg.database.interface import Database
from privlava_pg.database.sql import identifier, literal
from privlava_pg.mirror.definition.blueprint import Blueprint

_NUMBERS = ("int2", "int4", "int8", "numeric", "float4", "float8")
_TEXTS = ("text", "varchar", "bpchar", "citext")


def settle_sequences(db: Database, blueprint: Blueprint, made: Mapping[str, Definition]) -> None:
    """Give each sequence its owner, and a position from which an application can go on."""
    name_of = blueprint.renaming.name_of
    for key, users in _users(blueprint, made).items():
        sequence, details = made[key], made[key].details
        if sequence in users and not details["identity"]:
            column = f"{name_of(made[details['table']])}.{identifier(details['column'])}"
            db.execute(f"ALTER SEQUENCE {name_of(sequence)} OWNED BY {column}")
        last = "max" if details["ascending"] else "min"
        low, high = details["start"], details["highest"]
        if not details["ascending"]:
            low, high = details["lowest"], details["start"]
        scans = dict.fromkeys(
            f"SELECT {last}({number})::bigint FROM {relation} "
            f"WHERE {number} BETWEEN {low} AND {high}"
            for user in users
            for relation, number in _numbers(blueprint, user)
        )
        if scans:
            db.query(
                f"SELECT setval({literal(name_of(sequence))}, {last}(n)) AS position "
                f"FROM ({' UNION ALL '.join(scans)}) AS used (n)"
            )


def _users(blueprint: Blueprint, made: Mapping[str, Definition]) -> dict[str, list[Definition]]:
    """For each sequence, the defaults that draw from it, and itself if a column owns it."""
    users = defaultdict(list)
    for definition in made.values():
        if definition.kind == "sequence" and definition.details["table"] in made:
            users[definition.key].append(definition)
        elif definition.kind == "default":
            for used in blueprint.graph.reach([definition], lambda _, to: to.kind != "table"):
                if used.kind == "sequence":
                    users[used.key].append(definition)
    return users


def _numbers(blueprint: Blueprint, user: Definition) -> Iterator[tuple[str, str]]:
    """The mirror's table, and the SQL for the number that the user's column holds."""
    if table := blueprint.graph.table_of(user):
        relation = identifier(blueprint.renaming.target, table.mirror_name)
        column = table.column(user.details["column"])
        name = identifier(column.name)
        if column.type.base in _NUMBERS:
            yield relation, name
        elif column.type.base in _TEXTS:
            yield relation, f"""substring({name}::text COLLATE "C", '([0-9]+)[^0-9]*$')::numeric"""
