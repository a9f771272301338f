"""Finds the names in SQL or PL/pgSQL text, and how each is used."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

from privlava_pg.catalog.tokens import Token, at, tokenize, words

Use = Literal["call", "read", "operator", "type", "constant", "field", "other"]

SEQUENCE_FUNCTIONS = frozenset({"nextval", "currval", "setval"})

_OPENS_LIST = frozenset({"from", "join", "using", "truncate", "lock"})
_ENDS_LIST = frozenset({";", "select", "where", "group", "having", "order", "returning"})
_FROM_FUNCTIONS = frozenset({"extract", "substring", "trim", "overlay"})
_CONSTANT_TYPES = frozenset(
    {"regclass", "regtype", "regproc", "regprocedure", "regconfig", "regdictionary", "regcollation"}
)
_CAST_WORDS = frozenset({"(", ")", "::", ".", "pg_catalog", "text", "regclass"})
_AFTER_RELATION = words(
    "cross end except fetch for full group having inner intersect into join left limit loop natural"
    " offset on order returning right set tablesample then union using where window with"
)
# After any other word, a qualified name can only be a type's: `total app.amount`.
_BEFORE_OPERAND = words(
    "all and assert begin between both by case distinct else elsif escape for from having if ilike"
    " in into leading like limit loop next not offset on or passing perform placing return"
    " returning select set then to trailing using variadic when where while zone"
)


@dataclass(frozen=True, slots=True)
class Mention:
    """A name, with the one before it if it is qualified. That may be a schema's or a table's."""

    qualifier: str | None
    name: str
    use: Use
    start: int
    end: int
    rest: str = ""  # what follows the name within a constant
    lacks_alias: bool = False  # a relation that the query's columns know by this name


def mentions(sql: str) -> list[Mention]:
    """Names and operators, and constants that name an object, such as 'counter'::regclass."""
    tokens = tokenize(sql)
    relations = _relation_places(tokens)
    sequences = {sequence_argument(tokens, index) for index in range(len(tokens))}
    found = []
    index = 0
    while index < len(tokens):
        token, last = tokens[index], index
        if token.kind == "operator":
            found.append(Mention(None, token.text, "operator", token.start, token.end))
        elif token.name is not None:
            last = _end_of_chain(tokens, index)
            found += _named(tokens, index, last, index in relations)
        elif token.value and (index in sequences or _names_object(tokens, index)):
            found += _constant(token)
        index = last + 1
    return found


def sequence_argument(tokens: list[Token], index: int) -> int | None:
    """If a sequence function is called here on nothing but a constant, that constant's index."""
    if tokens[index].name not in SEQUENCE_FUNCTIONS or at(tokens, index + 1).text != "(":
        return None
    depth, others = 0, []
    for place in range(index + 1, len(tokens)):
        word = tokens[place].keyword
        depth += (word == "(") - (word == ")")
        if depth == 0 or (depth == 1 and word == ","):
            break
        if word not in _CAST_WORDS:
            others.append(place)
    return others[0] if len(others) == 1 and tokens[others[0]].value else None


def _end_of_chain(tokens: list[Token], index: int) -> int:
    while at(tokens, index + 1).text == "." and (
        at(tokens, index + 2).name is not None or at(tokens, index + 2).kind == "operator"
    ):
        index += 2
    return index


def _named(tokens: list[Token], first: int, last: int, is_relation: bool) -> Iterator[Mention]:
    use = _use(tokens, first, last, is_relation)
    parts = [token.name or token.text for token in tokens[first : last + 1 : 2]]
    start, after = tokens[first].start, at(tokens, last + 1)
    if use == "other" and at(tokens, last - 1).text == ".":
        # value.name calls the function of that name, if the value has no such field.
        yield Mention(None, parts[-1], "field", tokens[last].start, tokens[last].end)
    if use == "other" and len(parts) > 2:  # schema.table.column
        yield Mention(parts[0], parts[1], use, start, tokens[first + 2].end)
        return
    aliased = after.name is not None and after.keyword not in _AFTER_RELATION
    in_list = at(tokens, first - 1).keyword not in ("into", "table", "truncate", "lock")
    qualifier = parts[-2] if len(parts) > 1 else None
    lacks_alias = use == "read" and in_list and not aliased
    yield Mention(qualifier, parts[-1], use, start, tokens[last].end, lacks_alias=lacks_alias)


def _use(tokens: list[Token], first: int, last: int, is_relation: bool) -> Use:
    before, after = at(tokens, first - 1), at(tokens, last + 1)
    if tokens[last].kind == "operator":
        is_operator = "operator" in (before.keyword, at(tokens, first - 2).keyword)
        return "operator" if is_operator or tokens[last].text != "*" else "other"
    if after.text == "(" and not (is_relation and before.keyword == "into"):
        return "call"
    if is_relation and after.text != "=":  # RAISE ... USING message = ...
        return "read"
    follows_name = before.name is not None and before.keyword not in _BEFORE_OPERAND
    is_type = before.keyword in ("::", "collate") or at(tokens, last + 2).keyword == "rowtype"
    return "type" if is_type or (follows_name and last - first == 2) else "other"


def _names_object(tokens: list[Token], index: int) -> bool:
    cast = index + 1 + 2 * (at(tokens, index + 2).name == "pg_catalog")
    if at(tokens, index + 1).text == "::" and at(tokens, cast + 1).name in _CONSTANT_TYPES:
        return True
    function = at(tokens, index - 2).name or ""
    is_first = at(tokens, index - 1).text == "(" and at(tokens, index + 1).text == ","
    return is_first and function.endswith(("to_tsvector", "to_tsquery"))


def _constant(token: Token) -> Iterator[Mention]:
    text = token.value or ""
    inner = tokenize(text)
    if inner and inner[0].name is not None:
        last = _end_of_chain(inner, 0)
        qualifier = inner[last - 2].name if last else None
        rest = text[inner[last].end :]
        yield Mention(qualifier, inner[last].name or "", "constant", token.start, token.end, rest)


@dataclass
class _Parentheses:
    opener: str  # the word before them
    in_list: bool  # among the items of a FROM list


def _relation_places(tokens: list[Token]) -> set[int]:
    """The indexes at which a relation's name could start. It errs towards too many."""
    places = set()
    frames = [_Parentheses("", False)]
    for index, token in enumerate(tokens):
        word, before = token.keyword, at(tokens, index - 1).keyword
        if before == ".":
            continue
        if word in ("(", "["):
            frames.append(_Parentheses(before, index in places))
        elif word in (")", "]") and len(frames) > 1:
            frames.pop()
            continue
        elif word in _ENDS_LIST:
            frames[-1] = _Parentheses("", False)
        if word == "from" and (frames[-1].opener in _FROM_FUNCTIONS or _compares(tokens, index)):
            continue
        frames[-1].in_list = frames[-1].in_list or word in _OPENS_LIST
        if (
            word in (*_OPENS_LIST, "table", "update", "only")
            or (word == "into" and before in ("insert", "merge"))
            or (word in ("(", ",") and frames[-1].in_list)
        ):
            places.add(index + 1)
    return places


def _compares(tokens: list[Token], index: int) -> bool:
    """Whether this FROM ends IS DISTINCT FROM."""
    before = [at(tokens, index - back).keyword for back in (3, 2, 1)]
    return before[1:] == ["is", "distinct"] or before == ["is", "not", "distinct"]
