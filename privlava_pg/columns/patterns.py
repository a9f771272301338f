"""Strings that match a regular expression or a LIKE pattern, a million at a time.

Generators in libraries make one string a call and cannot number their strings, which a UNIQUE
column needs. Here a pattern is first unrolled into templates, which can do both.
"""

import math
import re
import string
from collections.abc import Callable, Sequence

import numpy as np

from privlava_pg.arrays import Ints
from privlava_pg.columns.model import Template
from privlava_pg.columns.notation import Texts

DIGITS, LOWER, UPPER = string.digits, string.ascii_lowercase, string.ascii_uppercase
_PLAIN = LOWER + DIGITS
_PRINTABLE = _PLAIN + UPPER + string.punctuation + " "
_ESCAPES = {"d": DIGITS, "w": _PLAIN, "s": " ", "D": LOWER, "W": "-", "S": _PLAIN}
_ESCAPES |= {"t": "\t", "n": "\n", "r": "\r"} | dict.fromkeys("AZmMyYbB", "")
_CLASSES = {"alpha": LOWER + UPPER, "digit": DIGITS, "alnum": _PLAIN + UPPER, "upper": UPPER}
_CLASSES |= {"lower": LOWER, "space": " ", "blank": " ", "xdigit": DIGITS + "abcdef"}
_CLASSES |= {"punct": string.punctuation, "cntrl": "\t", "word": _PLAIN + UPPER + "_"}
_BRACKET = re.compile(r"\[(\^?)(]?(?:\[:\w+:]|\\.|[^]])*)]", re.DOTALL)
_MEMBER = re.compile(r"\[:(\w+):]|\\([dws])|(\\u\w{4}|\\?.)(?:-(\\u\w{4}|\\?.))?", re.DOTALL)
_REPEAT = re.compile(r"(?:([*+?])|\{(\d+)(,?)(\d*)})\??")
_GROUP = re.compile(r"\((\?(?:[:=!]|<[=!]|[a-z]+(?=\))))?")
_FORM_LETTERS = {"#": DIGITS, "%": DIGITS[2:], "h": DIGITS + "abcdef", "v": "89ab"}
_LONGEST = 2000

# Unrolls a part of a pattern, adding about this many characters for each open repeat.
Unroll = Callable[[np.random.Generator, int], list[str]]


def form(text: str) -> Template:
    """A template in which # is a digit, % one from 2 up, and h and v are hexadecimal digits."""
    return tuple(_FORM_LETTERS.get(character, character) for character in text)


def like_to_regex(pattern: str) -> str:
    parts = re.findall(r"\\.|.", pattern, re.DOTALL)
    return "".join({"%": ".*", "_": "."}.get(part) or re.escape(part[-1]) for part in parts)


def unroll(regex: str, lengths: tuple[int, int], rng: np.random.Generator) -> tuple[Template, ...]:
    """Templates of strings that are likely to match, the largest first."""
    make = _Reader(regex).alternatives()
    open_end = not regex.rstrip(")").endswith("$")
    found: dict[Template, None] = {}
    for extra in [6] * 24 + [0, 1, 2, 3, 4, 12, lengths[0] // 2, lengths[0]] * 8:
        template = make(rng, extra)
        if open_end:
            # What follows an unanchored match is free, and leaves room to be distinct.
            free = max(lengths[0] - len(template), 0 if capacity(template) > 1e6 else 6)
            template += [_PLAIN] * min(free, lengths[1] - len(template), _LONGEST)
        if lengths[0] <= len(template) <= lengths[1] and (extra == 6 or len(found) < 8):
            found[tuple(template)] = None
    return tuple(sorted(found, key=capacity, reverse=True))


def capacity(template: Sequence[str]) -> int:
    return math.prod(map(len, template))


class _Reader:
    def __init__(self, regex: str):
        self.regex, self.at = regex, 0

    def match(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        found = pattern.match(self.regex, self.at)
        self.at = found.end() if found else self.at
        return found

    def alternatives(self) -> Unroll:
        branches: list[list[Unroll]] = [[]]
        while self.at < len(self.regex) and self.regex[self.at] != ")":
            if self.regex[self.at] == "|":
                self.at += 1
                branches.append([])
            else:
                branches[-1].append(self.repeated(self.atom()))
        self.at += 1
        return lambda rng, extra: [
            position
            for part in branches[rng.integers(len(branches))]
            for position in part(rng, extra)
        ]

    def atom(self) -> Unroll:
        if group := self.match(_GROUP):
            inner = self.alternatives()
            return inner if group[1] in (None, "?:") else lambda rng, extra: []
        if bracket := self.match(_BRACKET):
            alphabet = _members(bracket[2], negated=bool(bracket[1]))
        else:
            text = self.regex[self.at : self.at + (2 if self.regex[self.at] == "\\" else 1)]
            self.at += len(text)
            known = _ESCAPES if len(text) == 2 else {".": _PLAIN, "^": "", "$": ""}
            alphabet = known.get(text[-1], text[-1])
        return lambda rng, extra: [alphabet] if alphabet else []

    def repeated(self, part: Unroll) -> Unroll:
        found = self.match(_REPEAT)
        if not found:
            return part
        least = int(found[2] or found[1] == "+")
        bound = (
            1 if found[1] == "?" else int(found[4] or (_LONGEST if found[1] or found[3] else least))
        )

        def repeat(rng: np.random.Generator, extra: int) -> list[str]:
            most = min(bound, least + extra)
            times = rng.integers(least + (most - least) // 2, most + 1) if most > least else least
            # Nested repeats get less, or they would multiply.
            positions: list[str] = []
            for _ in range(min(times, _LONGEST)):
                positions += part(rng, min(extra, 3)) if len(positions) <= _LONGEST else []
            return positions

        return repeat


def _members(body: str, negated: bool) -> str:
    members = ""
    for name, escape, first, last in _MEMBER.findall(body):
        if name or escape:
            members += _CLASSES.get(name, _PLAIN) if name else _ESCAPES[escape]
        else:
            start, stop = _code(first), _code(last or first)
            points = range(max(start, 1), min(stop, start + 200) + 1)
            members += "".join(chr(point) for point in points if not 0xD800 <= point < 0xE000)
    if negated:
        members = "".join(character for character in _PRINTABLE if character not in members)
    # Letters and digits are the least likely to break another rule, or the database's encoding.
    plain = [character for character in members if character.isascii() and character.isalnum()]
    return "".join(dict.fromkeys(plain or members))


def _code(text: str) -> int:
    return int(text[2:], 16) if re.fullmatch(r"\\u[0-9a-fA-F]{4}", text) else ord(text[-1])


def draw(templates: Sequence[Template], count: int, rng: np.random.Generator) -> Texts:
    """Strings of the templates, at random."""
    chosen = rng.integers(len(templates), size=count)
    strings = np.empty(count, object)
    for index, template in enumerate(templates):
        rows = np.flatnonzero(chosen == index)
        strings[rows] = _spell(template, [rng.integers(len(a), size=len(rows)) for a in template])
    return strings


def numbered(templates: Sequence[Template], serials: Ints, rng: np.random.Generator) -> Texts:
    """Strings that differ for different serials, even ignoring case, until they run out."""
    templates = [tuple(map(_one_case, template)) for template in templates]
    sizes = [min(capacity(template), 2**31) for template in templates]
    ends = np.cumsum(sizes)
    serials = serials % ends[-1]
    chosen = np.searchsorted(ends, serials, side="right")
    strings = np.empty(len(serials), object)
    for index in np.unique(chosen):
        rows = np.flatnonzero(chosen == index)
        # A prime larger than any alphabet is coprime to the size, so this permutes the serials.
        rest = (serials[rows] - ends[index] + sizes[index]) * 1_000_000_007 % sizes[index]
        digits, room = [], 1
        for alphabet in reversed(templates[index]):
            spare = room >= sizes[index]
            rest, digit = np.divmod(rest, len(alphabet))
            digits.append(rng.integers(len(alphabet), size=len(rows)) if spare else digit)
            room *= len(alphabet)
        strings[rows] = _spell(templates[index], digits[::-1])
    return strings


def _one_case(alphabet: str) -> str:
    return "".join({character.lower(): character for character in reversed(alphabet)}.values())


def _spell(template: Template, digits: Sequence[Ints]) -> Texts | str:
    if not template:
        return ""
    points = np.empty((len(digits[0]), len(template)), np.uint32)
    for position, (alphabet, digit) in enumerate(zip(template, digits, strict=True)):
        points[:, position] = np.array([*map(ord, alphabet)], np.uint32)[digit]
    return points.view(f"U{len(template)}")[:, 0]
