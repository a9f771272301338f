"""Plausible names, emails and addresses, put together from small pools of Faker's."""

import re
from functools import cache

import numpy as np

from privlava_pg.arrays import Ints
from privlava_pg.columns.notation import Texts, join

PLACEHOLDERS = (
    "text", "null", "name", "first_name", "last_name", "username", "email", "phone",
    "address", "street", "city", "postcode", "company", "url",
)  # fmt: skip
"""What set_column accepts as a placeholder."""

_PERSON = (
    "(user|customer|client|person|people|employee|patient|member|guest|contact|author|student"
    "|teacher|doctor|owner|manager|buyer|seller|driver|donor|staff|player|passenger|recipient"
    "|sender|holder|applicant|subscriber|tenant|parent|child|reader|agent)"
)
_BY_NAME = {
    "email": r"(^|_)e?_?mail(_?addr(ess)?)?$|email$",
    "phone": r"(phone|(^|_)(fax|mobile|cell|tel))(_?(number|num|no|nr))?$",
    "first_name": r"(first|given|middle|fore)_?name$|(^|_)fname$",
    "last_name": r"(last|family|sur|maiden)_?name$|(^|_)lname$",
    "username": r"(^|_)((user|nick|screen|login)_?name|login|handle)$",
    "company": r"(company|employer|organi[sz]ation|supplier|vendor)(_?name)?$",
    "name": rf"(^|_)(full|display|real|legal|ship|{_PERSON})_?name$",
    "url": r"(^|_)(url|web_?site|home_?page)$",
    "street": r"(?<!ip_)(?<!mac_)(?<!ip)(?<!mac)(street|address|addr)(_?line)?$",
    "city": r"(^|_)(city|town)$",
    "postcode": r"(^|_)(zip(_?code)?|post(al)?_?code)$",
}
_POOL = 500
_SERIAL_DIGITS = 8


def kind_for(table: str, column: str) -> str | None:
    """What a text column seems to hold, by its name."""
    name = _words(column)
    if re.fullmatch(r"(\w_)?name", name) and re.search(rf"{_PERSON}s?$", _words(table)):
        return "name"
    return next((kind for kind, regex in _BY_NAME.items() if re.search(regex, name)), None)


def _words(name: str) -> str:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|\W+", "_", name)
    return spaced.lower().rstrip("0123456789_")


def least_length(kind: str, distinct: bool) -> int:
    """The shortest limit on length within which a fake is still whole enough."""
    return {"email": 13, "url": 21}.get(kind, 3) + distinct * _SERIAL_DIGITS


@cache
def _pool(method: str) -> Texts:
    """Faker's values are the same in every run. Which of them a row gets is not."""
    from faker import Faker  # slow to import, and most schemas never need it

    faker = Faker("en_US")
    faker.seed_instance(0)
    values = (str(getattr(faker, method)()) for _ in range(_POOL))
    return np.array([value for value in values if value.isascii()])


def make(
    kind: str, serials: Ints, distinct: bool, max_length: int | None, rng: np.random.Generator
) -> Texts:
    """A fake for each serial number, which it includes if fakes must be distinct."""
    head, tail = _parts(kind, len(serials), rng)
    if distinct:
        glue = "" if kind in ("email", "username", "url") else " "
        tail = join(glue, (serials + 1).astype(str), tail)
    if max_length is not None:
        room = max(1, max_length - int(np.strings.str_len(tail).max()))
        if room < np.strings.str_len(head).max():
            head = np.strings.rstrip(head.astype(f"U{room}"), " .,")
    return join(head, tail)


def _parts(kind: str, count: int, rng: np.random.Generator) -> tuple[Texts, Texts]:
    """The part that may be cut short, and the part that may not."""

    def pick(method: str, lower: bool = False) -> Texts:
        pool = np.strings.lower(_pool(method)) if lower else _pool(method)
        return np.asarray(pool[rng.integers(len(pool), size=count)])

    nothing = np.array("")
    if kind == "name":
        return join(pick("first_name"), " ", pick("last_name")), nothing
    if kind in ("email", "username"):
        user = join(pick("first_name", True), "." * (kind == "email"), pick("last_name", True))
        domains = np.array(["@example.com", "@example.net", "@example.org"])
        return user, domains[rng.integers(3, size=count)] if kind == "email" else nothing
    if kind == "url":
        return join("https://", pick("last_name", True)), np.array(".example.com")
    if kind in ("street", "address"):
        street = join(rng.integers(1, 2000, count).astype("U4"), " ", pick("street_name"))
        if kind == "address":
            street = join(
                street, ", ", pick("city"), ", ", pick("state_abbr"), " ", pick("zipcode")
            )
        return street, nothing
    return pick(kind), nothing
