"""Tells key values apart the way that their type's equality does."""

from collections.abc import Callable, Sequence
from decimal import Decimal, InvalidOperation
from hashlib import blake2b

import numpy as np

from privlava_pg.arrays import Bools, Ints
from privlava_pg.catalog.schema import ColumnType
from privlava_pg.link.grouping import locate
from privlava_pg.values import Values

INTEGER_BITS = {"int2": 15, "int4": 31, "int8": 63}
_BATCH = 100_000


class Dictionary:
    """Gives each distinct value of a parent's column an id, and NULL -1."""

    def __init__(self, values: Values, kind: ColumnType):
        self._kind = kind
        self._numbers = np.unique(values.data[~values.null]) if _is_integer(values) else None
        distinct = dict.fromkeys(_texts(values, kind)) if self._numbers is None else {}
        self._texts = {text: n for n, text in enumerate(distinct)}
        self.ids = self.find(values)

    def find(self, values: Values) -> Ints:
        """The ids of a child's values, and -1 for any that no parent has."""
        if self._numbers is not None and _is_integer(values):
            ids = locate(self._numbers, values.data)
        else:
            if self._numbers is not None and not self._texts:
                self._texts = {str(number): n for n, number in enumerate(self._numbers.tolist())}
            ids = np.array([self._texts.get(text, -1) for text in _texts(values, self._kind)], int)
        return np.where(values.null, -1, ids)


def fingerprints(
    columns: Sequence[Values], kinds: Sequence[ColumnType], poll: Callable[[], None]
) -> Ints:
    """A hash of each row's key, by which a public row is known again in a later mirror."""
    digests = bytearray()
    for start in range(0, len(columns[0].null), _BATCH):
        poll()
        batch = np.arange(start, min(start + _BATCH, len(columns[0].null)))
        texts = [_texts(v.take(batch), kind) for v, kind in zip(columns, kinds, strict=True)]
        for row in zip(*texts, strict=True):
            digests += blake2b("\0".join(row).encode(errors="replace"), digest_size=8).digest()
    return np.frombuffer(bytes(digests), "<i8")


def fits(values: Values, parent: ColumnType, child: ColumnType) -> Bools:
    """Which of a parent's values a child's column of a narrower type can hold."""
    present = ~values.null
    if child.base_sql == parent.base_sql:
        return present
    limit = number_limit(child)
    if limit is not None and _is_integer(values):
        return present & (values.data >= -limit) & (values.data <= limit)
    if child.length is not None and child.base in ("varchar", "bpchar"):
        lengths = [len(str(value).rstrip(" ")) for value in values.data.tolist()]
        return present & (np.array(lengths, int) <= child.length)
    return present


def number_limit(kind: ColumnType) -> int | None:
    """The largest whole number that a type holds exactly, if it holds numbers."""
    if kind.base == "numeric" and kind.precision is not None:
        return int(min(10 ** max(kind.precision - (kind.scale or 0), 0), 1 << 63)) - 1
    bits = {**INTEGER_BITS, "numeric": 63, "float4": 19, "float8": 49}.get(kind.base)
    return None if bits is None else (1 << bits) - 1


def _is_integer(values: Values) -> bool:
    return values.data.dtype.kind in "iu"


def _texts(values: Values, kind: ColumnType) -> list[str]:
    texts = np.where(values.null, "", values.data.astype(object)).tolist()
    if _is_integer(values):
        return list(map(str, texts))
    if number_limit(kind) is not None:
        return list(map(_number, texts))
    if kind.base == "bool":
        return [text[:1] for text in texts]
    if kind.base == "citext":
        return [text.lower() for text in texts]
    return [text.rstrip(" ") for text in texts] if kind.base == "bpchar" else list(texts)


def _number(text: str) -> str:
    try:
        plain = format(Decimal(text), "f")
    except InvalidOperation:
        return text
    return plain.rstrip("0").rstrip(".") if "." in plain else plain
