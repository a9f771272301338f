"""A tree of frozen dataclasses as bytes: a zip file of one JSON document and NumPy arrays.

Nothing is pickled. Loading builds only the dataclasses that the root's annotations lead to.
"""

import dataclasses
import io
import json
import typing
import zipfile
from collections.abc import Iterator
from functools import cache
from typing import Any, TypeVar

import numpy as np

T = TypeVar("T")

_DOCUMENT = "model.json"


def dumps(value: object) -> bytes:
    """The same value always gives the same bytes."""
    arrays: list[np.ndarray] = []
    names = {kind: name for name, kind in stored_classes(type(value)).items()}  # type: ignore[arg-type]
    document = json.dumps(_encode(value, names, arrays), separators=(",", ":"))
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr(zipfile.ZipInfo(_DOCUMENT), document, zipfile.ZIP_DEFLATED, 1)
        for number, array in enumerate(arrays):
            with archive.open(zipfile.ZipInfo(f"{number}.npy"), "w", force_zip64=True) as member:
                np.save(member, array, allow_pickle=False)
    return buffer.getvalue()


def loads(body: bytes, root: type[T]) -> T:
    """Raises ValueError unless the bytes hold a `root`."""
    try:
        with zipfile.ZipFile(io.BytesIO(body)) as archive:
            value = _decode(json.loads(archive.read(_DOCUMENT)), stored_classes(root), archive)  # type: ignore[arg-type]
    except MemoryError:
        raise
    except Exception as error:
        raise ValueError(f"{type(error).__name__}: {error}") from error
    if not isinstance(value, root):
        raise ValueError(f"it does not hold a {root.__name__}")
    return value


def strings(value: object) -> Iterator[str]:
    """Every string in a tree, except the keys of its dictionaries."""
    if isinstance(value, str):
        yield value
    elif dataclasses.is_dataclass(value):
        yield from strings([getattr(value, field.name) for field in dataclasses.fields(value)])
    elif isinstance(value, dict | tuple | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from strings(item)


@cache
def stored_classes(root: type) -> dict[str, type]:
    """The dataclasses that may be stored under `root`, by their names in the format."""
    found: dict[str, type] = {}
    pending: list[Any] = [root]
    while pending:
        kind = pending.pop()
        if not (isinstance(kind, type) and dataclasses.is_dataclass(kind)):
            pending += typing.get_args(kind)
            continue
        name = f"{kind.__module__.split('.')[1]}.{kind.__name__}"
        if name not in found:
            found[name] = kind
            pending += [*typing.get_type_hints(kind).values(), *kind.__subclasses__()]
        elif found[name] is not kind:
            raise TypeError(f"two stored classes are named {name}")
    return dict(sorted(found.items()))


def _encode(value: Any, names: dict[type, str], arrays: list[np.ndarray]) -> object:
    def encode(item: object) -> object:
        return _encode(item, names, arrays)

    if isinstance(value, np.generic):
        return encode(value.item())
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, tuple):
        return [encode(item) for item in value]
    if isinstance(value, dict):
        return {"dict": [[encode(key), encode(item)] for key, item in value.items()]}
    if isinstance(value, np.ndarray):
        arrays.append(value)
        return {"array": len(arrays) - 1}
    if type(value) not in names:
        raise TypeError(f"a {type(value).__name__} cannot be stored")
    fields = [field.name for field in dataclasses.fields(value) if field.init]
    return {"class": names[type(value)], "fields": {f: encode(getattr(value, f)) for f in fields}}


def _decode(node: Any, classes: dict[str, type], archive: zipfile.ZipFile) -> Any:
    def decode(item: object) -> Any:
        return _decode(item, classes, archive)

    if isinstance(node, list):
        return tuple(map(decode, node))
    if not isinstance(node, dict):
        return node
    if "dict" in node:
        return {decode(key): decode(item) for key, item in node["dict"]}
    if "array" in node:
        with archive.open(f"{node['array']}.npy") as member:
            return np.lib.format.read_array(member, allow_pickle=False)
    return classes[node["class"]](**{name: decode(item) for name, item in node["fields"].items()})
