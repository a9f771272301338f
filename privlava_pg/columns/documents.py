"""Placeholder documents that have the keys which a CHECK asks for."""

import json
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Any

from privlava_pg.columns import limits
from privlava_pg.columns.expressions import Node

Path = tuple[str, ...]

_NUMBER = "\0"  # no key or value of PostgreSQL's holds it
_BY_TYPE: dict[str, Any] = {"array": [_NUMBER], "object": {}, "boolean": True, "null": None}
_BY_TYPE |= dict.fromkeys(("number", "integer", "smallint", "bigint", "numeric", "double"), _NUMBER)
_BY_TYPE |= {"string": "placeholder", "date": "2020-01-01", "timestamp": "2020-01-01"}


def json_parts(conditions: Iterable[Node], name: str) -> tuple[str, ...]:
    """An object, as the parts between which a serial number goes."""
    document: dict[str, Any] = {}
    for path, value in _demands(conditions, name):
        inner = document
        for key in path[:-1]:
            if not isinstance(inner.get(key), dict):
                inner[key] = {}
            inner = inner[key]
        if inner.get(path[-1], _NUMBER) == _NUMBER:
            inner[path[-1]] = value.copy() if isinstance(value, dict) else value
    text = json.dumps({"placeholder": _NUMBER} | document, ensure_ascii=False)
    return tuple(text.split(json.dumps(_NUMBER)))


def keys(conditions: Iterable[Node], name: str) -> list[str]:
    return list(dict.fromkeys(path[0] for path, _ in _demands(conditions, name)))


def _demands(nodes: Iterable[Node], name: str) -> Iterator[tuple[Path, Any]]:
    """Paths that the conditions name, with a value that may suit each. Better ones come first."""
    for node in nodes:
        if node.kind == "NOT" and node.args[0].kind != "IS NULL":
            continue
        yield from ((path, value) for path, value in _own_demands(node, name) if path)
        yield from _demands(node.args, name)


def _own_demands(node: Node, name: str) -> Iterator[tuple[Path, Any]]:
    if node.kind == "cast" and node.value in _BY_TYPE:
        yield _path(node, name) or (), _BY_TYPE[node.value]
    if node.kind not in ("operator", "any"):
        return
    left, right = (arg.uncast() for arg in node.args)
    listed = node.kind == "any" or node.value in ("?&", "?|")
    texts = [item.constant() for item in (limits.items(right) if listed else (right,))]
    values, path = [text for text in texts if text is not None], _path(left, name)
    if not values:
        return
    if left.kind == "call" and left.value.endswith("_typeof") and node.value == "=":
        yield _path(left.args[0], name) or (), _BY_TYPE.get(values[0])
    elif path is not None and node.value == "=":
        yield path, values[0]
    elif path is not None and node.value == "@>":
        with suppress(ValueError, AttributeError):
            yield from (((*path, key), value) for key, value in json.loads(values[0]).items())
    elif path is not None and node.value in ("?", "?&", "?|", "->", "->>"):
        yield from (((*path, key), _NUMBER) for key in values)


def _path(node: Node, name: str) -> Path | None:
    node = node.uncast()
    if node.kind == "column":
        return () if node.value == name else None
    if node.kind != "operator" or node.value not in ("->", "->>"):
        return None
    start, key = _path(node.args[0], name), node.args[1].constant()
    return None if start is None or key is None else (*start, key)
