"""Splits SQL into tokens, so that a name is never confused with a constant or a comment.

It follows PostgreSQL's lexer with standard_conforming_strings on.
"""

import re
import string
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

_LETTER = r"A-Za-z_\x80-\U0010ffff"
_CONTINUED = r"'[ \t\f]*(?:--[^\n\r]*)?[\n\r](?:\s|--[^\n\r]*[\n\r])*'"
_TOKEN = re.compile(
    rf"""(?P<space>[ \t\n\r\f\v]+|--[^\n\r]*)
    |(?P<comment>/\*)
    |(?P<string>[eE]'(?:[^'\\]|\\.|''|{_CONTINUED})*'|'(?:[^']|''|{_CONTINUED})*'
        |(?P<tag>\$(?:[{_LETTER}][{_LETTER}0-9]*)?\$).*?(?P=tag))
    |(?P<escaped>[uU]&(?="))
    |(?P<quoted>"(?:[^"]|"")*")
    |(?P<word>[{_LETTER}][{_LETTER}0-9$]*)
    |(?P<number>\$?[0-9]+(?:\.[0-9]+)?(?:[eE][-+]?[0-9]+)?)
    |(?P<operator>(?:(?!--|/\*)[-+*/<>=~!@\#%^&|`?])+)
    |(?P<mark>::|.)""",
    re.VERBOSE | re.DOTALL,
)
_COMMENT_EDGE = re.compile(r"/\*|\*/")
_FOLD = str.maketrans(string.ascii_uppercase, string.ascii_lowercase)


@dataclass(frozen=True, slots=True)
class Token:
    kind: str  # a group's name in _TOKEN
    text: str
    start: int

    @property
    def end(self) -> int:
        return self.start + len(self.text)

    @property
    def name(self) -> str | None:
        """The identifier that it spells, if it is one."""
        if self.kind == "quoted":
            return self.text[1:-1].replace('""', '"')
        return self.text.translate(_FOLD) if self.kind == "word" else None

    @property
    def keyword(self) -> str:
        """An unquoted word in lower case, and any other token as it is written."""
        return self.text.translate(_FOLD) if self.kind == "word" else self.text

    @property
    def value(self) -> str | None:
        """What a plain string constant holds."""
        return self.text[1:-1].replace("''", "'") if self.text.startswith("'") else None


_NOTHING = Token("mark", "", 0)

Edit = tuple[int, int, str]
"""The start and end of a stretch of text, and what takes its place."""


def tokenize(sql: str) -> list[Token]:
    """The tokens of `sql`, without spaces and comments."""
    tokens = []
    position = 0
    while match := _TOKEN.match(sql, position):
        position = match.end()
        if match.lastgroup == "comment":
            position = _end_of_comment(sql, position)
        elif match.lastgroup != "space":
            tokens.append(Token(str(match.lastgroup), match.group(), match.start()))
    return tokens


def _end_of_comment(sql: str, position: int) -> int:
    depth = 1
    for edge in _COMMENT_EDGE.finditer(sql, position):
        depth += 1 if edge.group() == "/*" else -1
        if depth == 0:
            return edge.end()
    return len(sql)


def words(text: str) -> frozenset[str]:
    """A set of keywords, written with spaces between them."""
    return frozenset(text.split())


def at(tokens: Sequence[Token], index: int) -> Token:
    """The token at an index, or an empty one beyond either end."""
    return tokens[index] if 0 <= index < len(tokens) else _NOTHING


def edited(sql: str, edits: Iterable[Edit]) -> str:
    """Apply edits that do not overlap."""
    pieces = []
    position = 0
    for start, end, text in sorted(edits):
        pieces += [sql[position:start], text]
        position = end
    return "".join(pieces) + sql[position:]


def replace_value(check: str, operand: str) -> str:
    """A domain's deparsed CHECK, about `operand`. Only the keyword is ever in capitals."""
    return edited(check, ((t.start, t.end, operand) for t in tokenize(check) if t.text == "VALUE"))


def replace_row(expression: str, table: str, operand: str) -> str:
    """A deparsed expression with another operand in place of `table.*`, the whole row."""
    tokens = tokenize(expression) if ".*" in expression else []
    return edited(
        expression,
        (
            (token.start, tokens[index + 2].end, operand)
            for index, token in enumerate(tokens)
            if token.name == table
            and [each.text for each in tokens[index + 1 : index + 3]] == [".", "*"]
            and at(tokens, index - 2).text != "OPERATOR"
        ),
    )


def replace_columns(expression: str, operands: Mapping[str, str]) -> str:
    """A deparsed expression with other operands in place of some of its columns."""
    tokens = tokenize(expression)
    return edited(
        expression,
        (
            (token.start, token.end, operands[str(token.name)])
            for index, token in enumerate(tokens)
            if token.name in operands and _is_column(tokens, index)
        ),
    )


def _is_column(tokens: Sequence[Token], index: int) -> bool:
    token, before = tokens[index], at(tokens, index - 1)
    if token.kind == "word" and token.text != token.keyword:
        return False  # deparsing puts keywords in capitals
    in_type_name = before.text == "::" or (before.kind == "word" and before.text == before.keyword)
    qualified = before.text in (".", "COLLATE") or at(tokens, index + 1).text in (".", "(")
    return not (in_type_name or qualified)
