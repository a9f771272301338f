"""Puts results into the benchmark page, and keeps them from one invocation to the next."""

import json
import os
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import psutil

Record = dict[str, Any]


def table(header: Sequence[str], rows: Iterable[Sequence[object]], labels: int = 1) -> str:
    """A Markdown table whose first `labels` columns are words and the rest figures."""
    rule = ["---"] * labels + ["---:"] * (len(header) - labels)
    return "\n".join(f"| {' | '.join(map(str, row))} |" for row in [header, rule, *rows])


def fill(page: str, name: str, content: str) -> str:
    """Replace what stands between `<!-- name -->` and `<!-- /name -->`."""
    start, end = f"<!-- {name} -->", f"<!-- /{name} -->"
    filled, found = re.subn(
        f"{start}.*?{end}", lambda _: f"{start}\n{content}\n{end}", page, flags=re.DOTALL
    )
    if not found:
        raise ValueError(f"the page has no place for {name}")
    return filled


def hardware(server_version: int) -> str:
    memory = round(psutil.virtual_memory().total / 2**30)
    cores = len(os.sched_getaffinity(0))
    major = server_version // 10_000
    return f"{cores} {os.uname().machine} cores and {memory} GiB, with PostgreSQL {major}"


class Results:
    """One part's records, in a JSON file. Measuring a setting again replaces its record."""

    def __init__(self, path: Path):
        self._path = path
        self._records: dict[str, Record] = json.loads(path.read_text()) if path.exists() else {}

    def put(self, setting: Record, figures: Record) -> None:
        self._records[json.dumps(setting)] = setting | figures
        self._path.parent.mkdir(parents=True, exist_ok=True)
        self._path.write_text(json.dumps(self._records, indent=1))

    @property
    def records(self) -> list[Record]:
        return list(self._records.values())
