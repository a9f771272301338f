"""Rows in memory as a FROM item, and columns of a query as arrays.

Integers travel as planes of bytes and text as one joined string, so neither side makes an
object or parses a literal for each value.
"""

import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from privlava_pg.arrays import Ints
from privlava_pg.database.interface import Database, Parameter
from privlava_pg.database.sql import array_text, identifier
from privlava_pg.mirror.rows.batch import Batch, Columns, objects
from privlava_pg.mirror.rows.layout import Layout
from privlava_pg.values import Values

_SEPARATOR = "\x1f"


@dataclass
class Packed:
    """Columns as parameters, with an expression for each over `source`, whose `i` counts from 0."""

    count: int
    parameters: list[Parameter] = field(default_factory=list)
    values: dict[str, str] = field(default_factory=dict)
    _lists: list[str] = field(default_factory=list)

    @property
    def source(self) -> str:
        lists = "".join(f", unnest({items}) AS t{n}" for n, items in enumerate(self._lists))
        return f"(SELECT generate_series(0, {self.count - 1}) AS i{lists}) AS packed"

    def add(self, name: str, values: Values, *, integer: bool) -> None:
        if values.null.all():
            self.values[name] = "NULL::text"
            return
        if values.data.dtype == object:
            value = self._text(values.data.tolist())
        else:
            filler = values.data[values.null.argmin()]
            value = self._integers(np.where(values.null, filler, values.data))
            value = value if integer else f"{value}::text"
        if values.null.any():
            mask = self._bind(values.null.tobytes())
            value = f"CASE WHEN get_byte({mask}, i) = 0 THEN {value} END"
        self.values[name] = value

    def _bind(self, parameter: Parameter) -> str:
        self.parameters.append(parameter)
        return f"${len(self.parameters)}"

    def _text(self, items: list[str]) -> str:
        joined = _SEPARATOR.join(items)
        if joined and joined.count(_SEPARATOR) == len(items) - 1:
            self._lists.append(f"string_to_array({self._bind(joined)}, chr({ord(_SEPARATOR)}))")
        else:
            self._lists.append(f"{self._bind(array_text(items))}::text[]")
        return f"t{len(self._lists) - 1}"

    def _integers(self, data: Ints) -> str:
        low, high = int(data.min()), int(data.max())
        width = max(1, ((high - low).bit_length() + 7) // 8)
        kind = "int4" if low > -(2**30) and high < 2**30 else "int8"
        if width == 8:
            low = 0  # the planes then hold the two's complement
        planes = (data - low).astype("<i8").view(np.uint8).reshape(-1, 8)[:, :width]
        bound = self._bind(planes.T.tobytes())
        parts = [f"get_byte({bound}, i)::{kind}"] + [
            f"(get_byte({bound}, i + {n * self.count})::{kind} << {8 * n})" for n in range(1, width)
        ]
        value = f"({' | '.join(parts)})"
        return f"({value} + '{low}'::{kind})" if low else value


def pack(batch: Batch, rows: Ints, names: Iterable[str]) -> Packed:
    """What it takes to rebuild these columns of these rows."""
    packed = Packed(len(rows))
    for name in batch.layout.inputs(names):
        values = batch.columns[name]
        values = values if len(rows) == len(batch) else values.take(rows)
        packed.add(name, values, integer=batch.layout.fields[name].is_integer)
    return packed


def typed(layout: Layout, names: Iterable[str], values: Mapping[str, str], source: str) -> str:
    """A FROM item with these columns in their types, and with `i` as `layout.spare("row")`.

    OFFSET 0 keeps the planner from repeating a cast for each mention of its column.
    """
    needed = [(name, layout.fields[name]) for name in layout.needed(names)]
    alias = identifier(layout.table.name)
    casts = "".join(
        f", {field.cast(values[name])} AS {identifier(name)}"
        for name, field in needed
        if field.expression is None
    )
    item = f"(SELECT i AS {layout.spare('row')}{casts} FROM {source} OFFSET 0) AS {alias}"
    for name, derived in needed:
        if derived.expression is not None:
            value = derived.cast(f"({derived.expression})")
            item = f"(SELECT *, {value} AS {identifier(name)} FROM {item}) AS {alias}"
    return item


def from_item(batch: Batch, rows: Ints, names: Sequence[str]) -> tuple[str, list[Parameter]]:
    """These rows, which must be ascending, as a FROM item and its parameters."""
    packed = pack(batch, rows, names)
    return typed(batch.layout, names, packed.values, packed.source), packed.parameters


def gather(position: str) -> str:
    """An aggregate of row positions, for `positions` to read."""
    return f"string_agg(int4send({position}), ''::bytea)"


def positions(gathered: bytes | None) -> Ints:
    return np.sort(np.frombuffer(gathered or b"", ">i4").astype(np.int64))


def read_columns(
    db: Database, layout: Layout, names: Sequence[str], item: str, parameters: Sequence[Parameter]
) -> Columns:
    """These columns of a FROM item, in the order in which it yields its rows."""
    lists = ", ".join(
        f"json_agg({identifier(name)}::text)::text AS c{n}" for n, name in enumerate(names)
    )
    (texts,) = db.query(f"SELECT {lists} FROM {item}", parameters)
    columns = {}
    for name, text in zip(names, texts, strict=True):
        data = objects(json.loads(text or "[]"))
        null = np.fromiter((value is None for value in data), bool, len(data))
        data[null] = "0"
        columns[name] = Values(
            data.astype(np.int64) if layout.fields[name].is_integer else data, null
        )
    return columns
