"""`Database` inside a server whose encoding is not UTF-8.

PL/Python converts parameters and values, but takes statements, column names and error messages
to be UTF-8 already. So there each of those travels as a value, through `privlava._relay`.
"""

import json
import re
import struct
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from decimal import Decimal
from typing import Any

from privlava_pg.database.adapter import require_distinct
from privlava_pg.database.interface import Parameter, Row
from privlava_pg.database.session import PINNED
from privlava_pg.database.spi import SpiDatabase

_RELAY = "SELECT * FROM privlava._relay($1, $2, $3, $4, $5)"
_TYPES = ["text", "text[]", "bytea[]", "boolean", "text"]

# A placeholder, or anything within which a dollar sign is not one.
_PLACEHOLDER = re.compile(
    r"""\$(?P<number>[0-9]+)
      | [eE]'(?:[^'\\]+|\\.|'')*+' | '[^']*' | "[^"]*" | --[^\n]* | /\*.*?\*/
      | (?P<tag>\$\w*\$).*?(?P=tag) | \w[\w$]*""",
    re.VERBOSE | re.DOTALL,
)

# By type OID, for the types that JSON does not keep: bytea, oid, float4, float8 and numeric.
_FROM_JSON: dict[int, Callable[[Any], object]] = {
    17: lambda text: bytes.fromhex(text[2:]),
    26: int,
    700: float,
    701: float,
    1700: Decimal,
}


class RelayDatabase(SpiDatabase):
    def __init__(self, plpy: Any):
        super().__init__(plpy)
        # The relay's own SET clause undoes any change to search_path, so it is kept here.
        self._path = PINNED["search_path"]

    @contextmanager
    def savepoint(self) -> Iterator[None]:
        before = self._path
        try:
            with super().savepoint():
                yield
        except BaseException:
            self._path = before
            raise

    def _run(
        self, statement: str, parameters: Sequence[Parameter], wants_rows: bool
    ) -> tuple[list[Row], int]:
        texts = [None if isinstance(value, bytes) else value for value in parameters]
        binaries = [value if isinstance(value, bytes) else None for value in parameters]
        arguments = [_subscripted(statement, parameters), texts, binaries, wants_rows]
        with self._translated():
            (answer,) = self._plpy.prepare(_RELAY, _TYPES).execute([*arguments, self._path])
        if answer["state"]:
            raise self._failure(answer["state"], answer["message"], answer["violated"] or None)
        self._path = answer["path"]
        if not answer["found_rows"]:
            return [], answer["changed"] or 0
        types = _column_types(answer["first_row"])
        return [_row(text, types) for text in answer["found_rows"]], len(answer["found_rows"])


def _subscripted(statement: str, parameters: Sequence[Parameter]) -> str:
    """The statement, with each placeholder as an element of the array that holds its value."""

    def replace(match: re.Match[str]) -> str:
        if match["number"] is None:
            return match[0]
        number = int(match["number"])
        return f"($2[{number}])" if isinstance(parameters[number - 1], bytes) else f"($1[{number}])"

    return _PLACEHOLDER.sub(replace, statement) if parameters else statement


def _column_types(record: bytes) -> list[int]:
    """A record's binary form is a count, then each column's type, length and value."""
    types, offset = [], 4
    while offset < len(record):
        oid, length = struct.unpack_from("!Ii", record, offset)
        types.append(oid)
        offset += 8 + max(length, 0)
    return types


def _row(text: str, types: list[int]) -> Row:
    pairs = json.loads(text, parse_float=Decimal, object_pairs_hook=list)
    require_distinct([name for name, _ in pairs])
    return tuple(
        _FROM_JSON[oid](value) if value is not None and oid in _FROM_JSON else value
        for oid, (_, value) in zip(types, pairs, strict=True)
    )
