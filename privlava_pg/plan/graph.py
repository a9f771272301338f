"""Acyclic parts of the graph of keys."""

from collections.abc import Iterable
from graphlib import TopologicalSorter

from privlava_pg.catalog.schema import ForeignKey


class Acyclic:
    """Takes keys one at a time, and turns down any that would close a cycle."""

    def __init__(self, tables: Iterable[str]):
        self.keys: dict[str, list[ForeignKey]] = {table: [] for table in tables}

    def add(self, key: ForeignKey) -> bool:
        """Add the key if it closes no cycle, and say whether it was added."""
        if self._reaches(key.parent, key.table):
            return False
        self.keys[key.table].append(key)
        return True

    def parents_first(self) -> list[str]:
        parents = {table: [key.parent for key in keys] for table, keys in self.keys.items()}
        return list(TopologicalSorter(parents).static_order())

    def _reaches(self, start: str, goal: str) -> bool:
        seen, waiting = {start}, [start]
        while waiting:
            for key in self.keys[waiting.pop()]:
                if key.parent not in seen:
                    seen.add(key.parent)
                    waiting.append(key.parent)
        return goal in seen
