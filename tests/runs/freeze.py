"""Writes the sample of the current model format: python -m tests.runs.freeze

Once a format has been released, its files must never change. Raise `store.FORMAT` instead.
"""

import dataclasses
import json
import typing
from pathlib import Path

from privlava_pg import run
from privlava_pg.model import Model
from privlava_pg.runs.serialization import stored_classes
from privlava_pg.runs.store import FORMAT
from tests.support.cluster import running_cluster
from tests.support.runs import in_transaction

FORMATS = Path(__file__).with_name("formats")


def layout():
    """Each stored class's fields and their annotations."""
    return {
        name: {
            field.name: spelt(typing.get_type_hints(kind)[field.name])
            for field in dataclasses.fields(kind)
        }
        for name, kind in stored_classes(Model).items()
    }


def spelt(annotation):
    """An annotation in words that do not depend on the version of Python or NumPy."""
    origin, parts = typing.get_origin(annotation), typing.get_args(annotation)
    name = getattr(origin or annotation, "__name__", repr(annotation))
    if name in ("ndarray", "NDArray"):
        return "array"
    if name in ("Union", "UnionType"):
        return " | ".join(map(spelt, parts))
    return f"{name}[{', '.join(map(spelt, parts))}]" if parts else name


def main():
    with running_cluster() as cluster, cluster.database() as connection:
        connection.execute((FORMATS / "source.sql").read_text())
        in_transaction(run.synthesize, connection, "clinic", 8)
        body, digests = connection.execute(
            "SELECT body, fingerprints FROM privlava.models"
        ).fetchone()
    (FORMATS / f"{FORMAT}.zip").write_bytes(body)
    description = {"classes": layout(), "fingerprints": digests}
    (FORMATS / f"{FORMAT}.json").write_text(json.dumps(description, indent=1) + "\n")


if __name__ == "__main__":
    main()
