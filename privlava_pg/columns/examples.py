"""Placeholders for the types that are not text."""

import ipaddress
from collections.abc import Iterator, Sequence

import numpy as np

from privlava_pg.catalog.schema import Column, ColumnType, Table
from privlava_pg.columns import documents, limits, patterns
from privlava_pg.columns.axis import axis_of
from privlava_pg.columns.model import Filler
from privlava_pg.columns.notation import to_text

# In the notation of `patterns.form`: the usual one first, and a roomier one after it.
FORMS = {
    "uuid": ["hhhhhhhh-hhhh-4hhh-vhhh-hhhhhhhhhhhh"],
    "bytea": ["\\xhhhhhhhhhhhhhhhh"],
    "inet": ["192.0.2.1##", "2001:db8::hhhh:hhhh", "10.1##.1##.1##"],
    "cidr": ["192.0.2.1##/32", "2001:db8:hhhh:hhhh::/64", "10.1##.1##.0/24", "10.1##.0.0/16"],
    "macaddr": ["02:hh:hh:hh:hh:hh"],
    "macaddr8": ["02:hh:hh:hh:hh:hh:hh:hh"],
    "pg_lsn": ["0/hhhhhhhh"],
}
_OTHER_UUIDS = [FORMS["uuid"][0].replace("4", version) for version in "7153682"]
# '#' stands for a serial number.
_JSON = ['{"placeholder": #}', '["placeholder #"]', '"placeholder #"', "#", "{}", "[]"]
_NUMBERED = {
    "json": _JSON,
    "jsonb": _JSON,
    "xml": ["<placeholder>#</placeholder>"],
    "point": ["(#,0)"],
    "line": ["{1,0,#}"],
    "lseg": ["[(#,0),(#,1)]"],
    "box": ["(#.5,1),(#,0)"],
    "path": ["[(#,0),(#,1)]"],
    "polygon": ["((#,0),(#,1),(#.5,0))"],
    "circle": ["<(#,0),0.25>"],
    "tsvector": ["placeholder#"],
    "tsquery": ["placeholder#"],
    "jsonpath": ["$.placeholder#"],
    "hstore": ["placeholder=>#"],
    "char": ["x"],
}
_GUESSES = ["placeholder#", "#", "(#)", "[#]", "(#,0)", "POINT(0 0)", "{}", "empty", "0", ""]


def candidates(table: Table, column: Column, distinct: bool) -> list[Filler]:
    """Fillers that suit the type, and after them others that may suit its CHECKs."""
    type_, constants = column.type, limits.constants(table, column.name)
    if type_.base in ("bytea", "bit", "varbit"):
        least, most = limits.allowed_lengths(table, column)
        usual = {"bytea": 8, "varbit": 32}.get(type_.base, most)
        length = min(max(usual, least), most, 10**5)
        template = (
            patterns.form("\\x" + "hh" * length) if type_.base == "bytea" else ("01",) * length
        )
        return [Filler(templates=(template,))]
    found = _typed(type_, distinct, constants)
    conditions = list(limits.conditions(table, column.name))
    if type_.base in ("json", "jsonb") and conditions:
        found.insert(0, Filler(parts=documents.json_parts(conditions, column.name)))
    if type_.base == "hstore":
        keys = "".join(f"{_quoted(key)}=>1," for key in documents.keys(conditions, column.name))
        found.append(Filler(parts=(f"{keys}placeholder=>", "")))
    if type_.base in ("inet", "cidr"):
        found += _hosts(constants)
    if type_.base == "uuid" and conditions:
        found += of_forms(_OTHER_UUIDS, distinct=False)
    return found


def of_forms(forms: Sequence[str], distinct: bool) -> Iterator[Filler]:
    templates = [patterns.form(form) for form in forms]
    if distinct and len(templates) > 1:
        # The usual form first, and the roomiest once that has run out.
        yield Filler(templates=(templates[0], max(templates[1:], key=patterns.capacity)))
    for template in templates:
        yield Filler(templates=(template,))


def _hosts(constants: Sequence[str]) -> Iterator[Filler]:
    """Addresses inside each network that a CHECK names."""
    for text in constants:
        try:
            network = ipaddress.ip_network(text, strict=False)
        except ValueError:
            continue
        mark, bits, free = (".", 8, "1##") if network.version == 4 else (":", 16, "hhhh")
        groups = network.network_address.exploded.split(mark)
        fixed = -(-network.prefixlen // bits)
        if fixed < len(groups):
            form = mark.join(groups[:fixed] + [free] * (len(groups) - fixed))
            yield Filler(templates=(patterns.form(form),))
        else:
            hosts = (network[at] for at in range(min(network.num_addresses, 128)))
            yield Filler(templates=tuple(tuple(str(host)) for host in hosts))


def _typed(type_: ColumnType, distinct: bool, constants: Sequence[str]) -> list[Filler]:
    if type_.base in FORMS:
        return list(of_forms(FORMS[type_.base], distinct))
    if type_.kind == "array" and type_.element:
        item = _quoted(_example(type_.element))
        sizes = [1, 2, 3, *(int(text) for text in constants if text.isdecimal() and len(text) < 4)]
        forms = ["{" + ",".join([item] * size) + "}" for size in dict.fromkeys(sizes)]
        forms += ["{" + ",".join([form] * form.count(item)) + "}" for form in forms[:3]] + ["{}"]
    elif type_.kind == "composite":
        whole = "(" + ",".join(_quoted(_example(field)) for field in type_.fields) + ")"
        forms = [whole, whole.replace("#", "1"), "(" + "," * (len(type_.fields) - 1) + ")"]
    elif type_.kind == "range":
        forms = ["[placeholder#,placeholder#]", "[#,#]", "empty"]
    else:
        forms = _NUMBERED.get(type_.base) or [_example(type_), *_GUESSES, *_vectors(type_)]
    return [Filler(parts=tuple(form.split("#"))) for form in forms]


def _vectors(type_: ColumnType) -> list[str]:
    """A type whose modifier is a number may be a vector of that many."""
    size = type_.base_sql.rpartition("(")[2].rstrip(")")
    return ["[#" + ",0" * (int(size) - 1) + "]"] if size.isdecimal() and len(size) < 6 else []


def _example(type_: ColumnType) -> str:
    """A value to put inside an array or a composite."""
    if type_.base in ("int4", "int8"):
        return "#"
    if axis := axis_of(type_):
        return str(to_text(axis, np.array([min(max(axis.ticks(1), 1), axis.high)]))[0])
    if type_.base in limits.TEXT_TYPES:
        return "placeholder #" if (type_.length or 99) >= 20 else "X"
    if type_.base in ("bit", "varbit"):
        return "0" * (type_.length or 1)
    if type_.kind in ("enum", "range", "multirange") or type_.base == "bool":
        return {"range": "empty", "multirange": "{}"}.get(type_.kind, (*type_.labels, "false")[0])
    if type_.kind == "base" and type_.base not in (*FORMS, *_NUMBERED):
        return _GUESSES[0]
    filler = _typed(type_, False, [])[0]
    return "#".join(filler.parts) or "".join(alphabet[0] for alphabet in filler.templates[0])


def _quoted(text: str) -> str:
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"') + '"'
