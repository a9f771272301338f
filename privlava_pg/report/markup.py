"""Builds HTML and SVG. Every string is escaped, unless this module made it."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from html import escape

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")


@dataclass(frozen=True)
class Markup:
    source: str


Content = Markup | str | None | Iterable["Content"]


def tag(name: str, /, *children: Content, **attributes: str | float | None) -> Markup:
    """An element. In an attribute's name, `_` stands for `-`, and a final one is dropped."""
    shown = "".join(
        f' {key.rstrip("_").replace("_", "-")}="{_attribute(value)}"'
        for key, value in attributes.items()
        if value is not None
    )
    return Markup(f"<{name}{shown}>{render(children)}</{name}>")


def render(content: Content) -> str:
    if content is None:
        return ""
    if isinstance(content, Markup):
        return content.source
    if isinstance(content, str):
        return escape(_CONTROL.sub(lambda match: repr(match[0])[1:-1], content))
    return "".join(map(render, content))


def _attribute(value: str | float) -> str:
    return render(value) if isinstance(value, str) else f"{round(value, 1):g}"
