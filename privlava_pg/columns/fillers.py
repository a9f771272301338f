"""Values for what is too rare to release: obvious placeholders, or fakes where they fit."""

from collections.abc import Iterator

import numpy as np

from privlava_pg.arrays import Ints
from privlava_pg.catalog.schema import Column, ColumnType, Table
from privlava_pg.columns import fakes, limits, patterns
from privlava_pg.columns.axis import axis_of
from privlava_pg.columns.model import Filler, Template
from privlava_pg.columns.notation import Texts, join, to_text
from privlava_pg.columns.patterns import DIGITS, LOWER, UPPER

_HEX = DIGITS + "abcdef"
_LETTERS = {"#": DIGITS, "%": DIGITS[2:], "h": _HEX, "v": "89ab"}
_FORMS = {
    "uuid": ["hhhhhhhh-hhhh-4hhh-vhhh-hhhhhhhhhhhh"],
    "bytea": ["\\xhhhhhhhhhhhhhhhh"],
    "inet": ["192.0.2.1##", "2001:db8::hhhh:hhhh"],
    "cidr": ["192.0.2.1##/32", "2001:db8:hhhh:hhhh::/64"],
    "macaddr": ["02:hh:hh:hh:hh:hh"],
    "macaddr8": ["02:hh:hh:hh:hh:hh:hh:hh"],
    "pg_lsn": ["0/hhhhhhhh"],
    "phone": ["%##-555-01##", "%##55501##", "555-01##", "%##-555-01## x####", "%##555####"],
    "postcode": ["#####", "#####-####"],
}
# '#' stands for a serial number.
_NUMBERED = {
    "json": ['{"placeholder": #}', '["placeholder #"]', '"placeholder #"', "#", "{}", "[]"],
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
_NUMBERED["jsonb"] = _NUMBERED["json"]
_GUESSES = ["placeholder#", "#", "(#)", "[#]", "(#,0)", "POINT(0 0)", "{}", "empty", "0", ""]


def fake_kind(table: Table, column: Column) -> str | None:
    if column.type.base not in limits.TEXT_TYPES or column.setting.placeholder in ("text", "null"):
        return None
    return column.setting.placeholder or fakes.kind_for(table.name, column.name)


def is_numbered(table: Table, name: str) -> bool:
    """Whether the column's fillers should never repeat."""
    return any(name in unique.columns for unique in table.uniques)


def candidates(table: Table, column: Column, rng: np.random.Generator) -> list[Filler]:
    """Fillers that may suit the column, the most fitting first."""
    constants = [Filler(parts=(text,)) for text in limits.constants(table, column.name)[:20]]
    distinct = is_numbered(table, column.name)
    if column.type.base not in limits.TEXT_TYPES:
        return [*_typed(column.type, distinct, limits.constants(table, column.name)), *constants]
    lengths = limits.allowed_lengths(table, column)
    found = list(_plausible(fake_kind(table, column), lengths, distinct))
    found.append(_obvious(lengths, distinct))
    regexes = [
        text if operator == "~" else f"^{patterns.like_to_regex(text)}$"
        for operator, text in limits.patterns(table, column.name)
    ]
    for regex in [*regexes, *_joined(regexes)]:
        if templates := patterns.unroll(regex, lengths, rng):
            found.append(Filler(templates=templates))
    width = min(max(lengths[0], 10), lengths[1])
    found += [Filler(templates=((alphabet,) * width,)) for alphabet in (UPPER, LOWER, DIGITS)]
    found.append(Filler(templates=((DIGITS,) * min(max(lengths[0], 4), width),)))
    found.append(Filler(templates=((UPPER, LOWER, DIGITS, "-", *(LOWER,) * width)[:width],)))
    return found + [filler for filler in constants if len(filler.parts[0]) <= lengths[1]]


def _joined(regexes: list[str]) -> list[str]:
    """One pattern after another, which often meets them all: a prefix and a suffix, say."""
    if len(regexes) < 2:
        return []
    groups = [f"({regex})" for regex in regexes]
    return ["".join(groups), "".join(reversed(groups))]


def _template(form: str) -> Template:
    return tuple(_LETTERS.get(character, character) for character in form)


def _forms(name: str, distinct: bool, lengths: tuple[int, int] = (0, 99)) -> Iterator[Filler]:
    templates = [_template(form) for form in _FORMS[name] if lengths[0] <= len(form) <= lengths[1]]
    if distinct and len(templates) > 1:
        # The usual form first, and the roomiest once that has run out.
        yield Filler(templates=(templates[0], max(templates[1:], key=patterns.capacity)))
    for template in templates:
        yield Filler(templates=(template,))


def _plausible(kind: str | None, lengths: tuple[int, int], distinct: bool) -> Iterator[Filler]:
    if kind in _FORMS:
        yield from _forms(kind, distinct, lengths)
    elif kind and lengths[1] >= fakes.least_length(kind, distinct):
        yield Filler(fake=kind, max_length=lengths[1])


def _obvious(lengths: tuple[int, int], distinct: bool) -> Filler:
    padding = max(0, lengths[0] - len("placeholder 1"))
    if lengths[1] >= len("placeholder 12345678") + padding:
        return Filler(parts=("placeholder ", "." * padding))
    width = min(max(lengths[0], 12), lengths[1])
    varied = min(width, 6) if distinct else min(width // 2, 3)
    alphabet = DIGITS + UPPER if distinct else DIGITS
    return Filler(templates=(("X",) * (width - varied) + (alphabet,) * varied,))


def _typed(type_: ColumnType, distinct: bool, constants: list[str]) -> list[Filler]:
    if type_.base in _FORMS:
        return list(_forms(type_.base, distinct))
    if type_.base in ("bit", "varbit"):
        return [Filler(templates=(("01",) * min(type_.length or 32, 1000),))]
    if type_.kind == "array" and type_.element:
        item = _quoted(_example(type_.element))
        sizes = [1, 2, 3, *(int(text) for text in constants if text.isdigit() and len(text) < 4)]
        forms = ["{" + ",".join([item] * size) + "}" for size in dict.fromkeys(sizes)] + ["{}"]
    elif type_.kind == "composite":
        fields = [_quoted(_example(field)) for field in type_.fields]
        whole = "(" + ",".join(fields) + ")"
        forms = [whole, whole.replace("#", "1"), "(" + "," * (len(fields) - 1) + ")"]
    elif type_.kind == "range":
        forms = ["[placeholder#,placeholder#]", "[#,#]", "empty"]
    elif type_.base in _NUMBERED:
        forms = _NUMBERED[type_.base]
    else:
        forms = [_example(type_), *_GUESSES, *_vectors(type_)]
    return [Filler(parts=tuple(form.split("#"))) for form in forms]


def _vectors(type_: ColumnType) -> list[str]:
    """A type whose modifier is a number may be a vector of that many."""
    size = type_.base_sql.rpartition("(")[2].rstrip(")")
    return ["[#" + ",0" * (int(size) - 1) + "]"] if size.isdigit() and len(size) < 6 else []


def _example(type_: ColumnType) -> str:
    """A value to put inside an array or a composite."""
    if axis := axis_of(type_):
        if type_.base in ("int4", "int8"):
            return "#"
        return str(to_text(axis, np.array([min(max(axis.ticks(1), 1), axis.high)]))[0])
    if type_.base in limits.TEXT_TYPES:
        return "placeholder #" if (type_.length or 99) >= 20 else "X"
    if type_.kind in ("enum", "range", "multirange") or type_.base == "bool":
        return {"range": "empty", "multirange": "{}"}.get(type_.kind, (*type_.labels, "false")[0])
    known = type_.base in (*_FORMS, *_NUMBERED, "bit", "varbit") or type_.kind != "base"
    if not known:
        return _GUESSES[0]
    filler = _typed(type_, False, [])[0]
    return "#".join(filler.parts) or "".join(alphabet[0] for alphabet in filler.templates[0])


def _quoted(text: str) -> str:
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"') + '"'


def fill(filler: Filler, serials: Ints, distinct: bool, rng: np.random.Generator) -> Texts:
    """A value for each serial number, as `str` objects."""
    if not len(serials):
        return np.empty(0, object)
    if filler.fake:
        return fakes.make(filler.fake, serials, distinct, filler.max_length, rng).astype(object)
    if filler.templates and distinct:
        return patterns.numbered(filler.templates, serials, rng)
    if filler.templates:
        return patterns.draw(filler.templates, len(serials), rng)
    numbers = (serials + 1).astype(f"U{len(str(serials.max() + 1))}")
    pieces = [piece for part in filler.parts for piece in (numbers, part)][1:]
    return np.broadcast_to(join(*pieces), serials.shape).astype(object)
