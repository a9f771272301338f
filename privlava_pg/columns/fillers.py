"""Values for what is too rare to release: obvious placeholders, or fakes where they fit."""

from collections.abc import Iterator

import numpy as np

from privlava_pg.arrays import Ints
from privlava_pg.catalog.schema import Column, Table
from privlava_pg.columns import examples, fakes, limits, patterns
from privlava_pg.columns.model import Filler
from privlava_pg.columns.notation import Texts, join
from privlava_pg.columns.patterns import DIGITS, LOWER, UPPER

# 555-0100 to 555-0199 are reserved for fiction in every North American area code.
_FAKE_FORMS = {
    "phone": ["%##-555-01##", "%##55501##", "555-01##", "%##-555-01## x####", "%##555####"],
    "postcode": ["#####", "#####-####"],
}
# For text that a CHECK casts to another type.
_CAST_FORMS = [*examples.FORMS["uuid"], "20##-0%-1#", "10.1##.1##.1##"]
_FREE_LETTERS = 7


def fake_kind(table: Table, column: Column) -> str | None:
    if column.type.base not in limits.TEXT_TYPES or column.setting.placeholder in ("text", "null"):
        return None
    return column.setting.placeholder or fakes.kind_for(table.name, column.name)


def is_numbered(table: Table, name: str) -> bool:
    """Whether the column's fillers should never repeat."""
    return any(name in unique.columns for unique in table.uniques)


def candidates(table: Table, column: Column, rng: np.random.Generator) -> list[Filler]:
    """Fillers that may suit the column, the most fitting first."""
    constants, distinct = limits.constants(table, column.name)[:20], is_numbered(table, column.name)
    lengths = limits.allowed_lengths(table, column)
    regexes = [
        text if operator == "~" else f"^{patterns.like_to_regex(text)}$"
        for operator, text in limits.patterns(table, column.name)
    ]
    unrolled = (patterns.unroll(regex, lengths, rng) for regex in [*regexes, *_joined(regexes)])
    matching = [Filler(templates=templates) for templates in unrolled if templates]
    if column.type.base not in limits.TEXT_TYPES:
        fixed = [Filler(parts=(text,)) for text in constants]
        return examples.candidates(table, column, distinct) + matching + fixed
    found = [*_plausible(fake_kind(table, column), lengths, distinct), _obvious(lengths, distinct)]
    found += matching
    found += _plain(lengths)
    found += _around([text for text in constants[:5] if text not in regexes], lengths)
    return found + [Filler(parts=(text,)) for text in constants if len(text) <= lengths[1]]


def _plain(lengths: tuple[int, int]) -> list[Filler]:
    """Strings of one kind of character, or of several, or that can be cast."""
    width = min(max(lengths[0], 10), lengths[1])
    templates = [(alphabet,) * width for alphabet in (UPPER, LOWER, DIGITS)]
    templates.append((DIGITS,) * min(max(lengths[0], 4), width))
    templates.append((UPPER, LOWER, DIGITS, "-", *(LOWER,) * width)[:width])
    templates += [patterns.form(form) for form in _CAST_FORMS if len(form) <= lengths[1]]
    return [Filler(templates=(template,)) for template in templates]


def _around(constants: list[str], lengths: tuple[int, int]) -> Iterator[Filler]:
    """Strings that start with a constant, end with it, or have it inside, and with all of them."""
    for text in [*constants, *["x".join(constants)] * (len(constants) > 1)]:
        free = min(max(lengths[0] - len(text), _FREE_LETTERS), lengths[1] - len(text))
        for before in (0, free, free // 2) if free > 0 else ():
            yield Filler(templates=((*[LOWER] * before, *text, *[LOWER] * (free - before)),))


def _joined(regexes: list[str]) -> list[str]:
    """One pattern after another, which often meets them all: a prefix and a suffix, say."""
    if len(regexes) < 2:
        return []
    groups = [f"({regex})" for regex in regexes]
    return ["".join(groups), "".join(reversed(groups))]


def _plausible(kind: str | None, lengths: tuple[int, int], distinct: bool) -> Iterator[Filler]:
    if kind in _FAKE_FORMS:
        forms = [form for form in _FAKE_FORMS[kind] if lengths[0] <= len(form) <= lengths[1]]
        yield from examples.of_forms(forms, distinct)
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
