"""Reads the expressions that PostgreSQL prints. What it does not know stays opaque."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

_TOKEN = re.compile(
    r"""(?P<string>E'(?:[^'\\]|''|\\.)*'|'(?:[^']|'')*')
    |(?P<operator>OPERATOR\((?:"(?:[^"]|"")*"|[^.])*\.[^)]+\)|[-+*/<>=~!@\#%^&|`?]+)
    |(?P<number>\d+(?:\.\d*)?(?:[eE][-+]?\d+)?)
    |(?P<name>"(?:[^"]|"")*"|[^\W\d][\w$]*)
    |(?P<mark>::|\S)""",
    re.VERBOSE | re.DOTALL,
)
_TYPE_WORDS = {"varying", "precision", "with", "without", "time", "zone", "to"}
_TYPE_WORDS |= {"year", "month", "day", "hour", "minute", "second"}
_POWER = {"OR": 1, "AND": 2, "IS": 4, "+": 7, "-": 7, "*": 8, "/": 8, "%": 8}
_POWER |= dict.fromkeys(("<", "<=", "=", "<>", ">=", ">"), 5)
_OTHER_OPERATOR = 6
_CLOSERS = {"(": ")", "[": "]", "CASE": "END"}


@dataclass(frozen=True)
class Token:
    kind: str
    text: str
    start: int
    end: int

    @property
    def value(self) -> str:
        """The name, string or operator without its quoting."""
        text = self.text
        if self.kind == "operator":
            return text.rpartition(".")[2].rstrip(")")
        if self.kind == "string":
            body = text[2:-1].replace("\\\\", "\\") if text[0] == "E" else text[1:-1]
            return body.replace("''", "'")
        return text[1:-1].replace('""', '"') if text[0] == '"' else text

    @property
    def is_identifier(self) -> bool:
        """PostgreSQL prints keywords in upper case, and quotes the names that have any."""
        return self.kind == "name" and (self.text[0] == '"' or self.text == self.text.lower())


@dataclass(frozen=True)
class Node:
    """`kind` is column, constant, cast, call, array, operator, any, all, opaque, or a keyword."""

    kind: str
    value: str = ""
    args: tuple["Node", ...] = ()
    text: str = ""

    def conjuncts(self) -> Iterator["Node"]:
        if self.kind != "AND":
            yield self
            return
        for arg in self.args:
            yield from arg.conjuncts()

    def uncast(self) -> "Node":
        return self.args[0].uncast() if self.kind == "cast" else self

    def constant(self) -> str | None:
        node = self.uncast()
        return node.value if node.kind == "constant" else None


class _UnknownError(Exception):
    """The tokens are of no form that the parser knows."""


@lru_cache(maxsize=4096)
def tokenize(text: str) -> tuple[Token, ...]:
    return tuple(Token(str(m.lastgroup), m[0], m.start(), m.end()) for m in _TOKEN.finditer(text))


@lru_cache(maxsize=4096)
def parse(text: str) -> Node:
    try:
        return _whole(text, tokenize(text))
    except RecursionError:
        return Node("opaque", text=text)


def _whole(source: str, tokens: tuple[Token, ...]) -> Node:
    parser = _Parser(source, tokens)
    try:
        node = parser.expression(0)
        if parser.at == len(tokens):
            return node
    except _UnknownError:
        pass
    return Node("opaque", text=source[tokens[0].start : tokens[-1].end] if tokens else "")


class _Parser:
    def __init__(self, source: str, tokens: tuple[Token, ...]):
        self.source, self.tokens, self.at = source, tokens, 0

    def peek(self) -> str:
        return self.tokens[self.at].text if self.at < len(self.tokens) else ""

    def take(self) -> Token:
        if self.at == len(self.tokens):
            raise _UnknownError
        self.at += 1
        return self.tokens[self.at - 1]

    def skip(self, text: str) -> bool:
        found = self.peek() == text
        self.at += found
        return found

    def node(self, first: int, kind: str, value: str = "", *args: Node) -> Node:
        text = self.source[self.tokens[first].start : self.tokens[self.at - 1].end]
        return Node(kind, value, args, text)

    def expression(self, power: int) -> Node:
        first = self.at
        left = self.operand()
        while self.at < len(self.tokens):
            token = self.tokens[self.at]
            name = token.value if token.kind == "operator" else token.text
            own = _POWER.get(name, _OTHER_OPERATOR if token.kind == "operator" else 0)
            if own <= power:
                break
            self.at += 1
            left = self.infix(first, left, name, own)
        return left

    def infix(self, first: int, left: Node, name: str, power: int) -> Node:
        if name == "IS":
            negated, test = self.skip("NOT"), self.take().text
            if test != "NULL":
                raise _UnknownError
            node = self.node(first, "IS NULL", "", left)
            return self.node(first, "NOT", "", node) if negated else node
        if self.peek() in ("ANY", "ALL"):
            kind = self.take().text.lower()
            return self.node(first, kind, name, left, self.operand())
        right = self.expression(power)
        if name in ("AND", "OR"):
            before = left.args if left.kind == name else (left,)
            return self.node(first, name, "", *before, right)
        return self.node(first, "operator", name, left, right)

    def operand(self) -> Node:
        first = self.at
        if self.skip("NOT"):
            return self.node(first, "NOT", "", self.expression(3))
        if self.skip("-"):
            inner = self.operand()
            if (value := inner.constant()) is not None and value[:1].isdigit():
                return self.node(first, "constant", "-" + value)
            return self.node(first, "call", "-", inner)
        node = self.atom()
        while self.peek() in ("::", "COLLATE"):
            kind, name = self.take().text, self.type_name()
            node = self.node(first, "cast", name, node) if kind == "::" else node
        return node

    def atom(self) -> Node:
        first = self.at
        if self.peek() == "CASE":
            self.group()
            return self.node(first, "opaque")
        if self.peek() == "(":
            items = self.group()
            return items[0] if len(items) == 1 else self.node(first, "opaque")
        token = self.take()
        if token.kind in ("string", "number") or token.text in ("true", "false"):
            return self.node(first, "constant", token.value)
        if token.kind != "name":
            raise _UnknownError
        name = token.value
        while self.skip("."):
            name += "." + self.take().value
        if self.peek() == "(" or token.text == "ARRAY":
            kind = "array" if token.text == "ARRAY" else "call"
            return self.node(first, kind, name.lower(), *self.group())
        return self.node(first, "column" if token.is_identifier else "opaque", name)

    def group(self) -> list[Node]:
        """The comma-separated expressions up to the matching bracket."""
        if self.take().text not in _CLOSERS:
            raise _UnknownError
        items, depth, start = [], 1, self.at
        while depth:
            text = self.take().text
            depth += (text in _CLOSERS) - (text in _CLOSERS.values())
            if (depth == 0 or (depth == 1 and text == ",")) and self.at - 1 > start:
                items.append(_whole(self.source, self.tokens[start : self.at - 1]))
                start = self.at
        return items

    def type_name(self) -> str:
        name = self.take().value
        while True:
            if self.skip("."):
                name = self.take().value
            elif self.peek() in ("(", "["):
                self.group()
            elif self.peek() in _TYPE_WORDS:
                self.take()
            else:
                return name


def mentions(text: str, columns: tuple[str, ...]) -> list[str]:
    """Those of the columns that an expression may read."""
    names = {token.value for token in tokenize(text) if token.is_identifier}
    return [column for column in columns if column in names]


def constants(text: str) -> list[str]:
    return [token.value for token in tokenize(text) if token.kind in ("string", "number")]


def only_tests_for_null(text: str, column: str) -> bool:
    """Whether the expression's value depends on the column only by its being NULL or not."""
    counted = re.sub(r"\bnum_(?:non)?nulls\([^()]*\)", "0", text)
    tokens = tokenize(counted)
    return all(
        [after.text for after in tokens[at + 1 : at + 4] if after.text != "NOT"][:2]
        == ["IS", "NULL"]
        for at, token in enumerate(tokens)
        if token.is_identifier and token.value == column
    )
