"""Which key owns each private table's rows."""

from dataclasses import dataclass

from privlava_pg.catalog.schema import ForeignKey


@dataclass(frozen=True)
class TablePlan:
    owner: ForeignKey | None
    root: str  # the table at the top of its chain of owners, which may be itself
    references: tuple[ForeignKey, ...]  # its other keys, in the order in which they are linked
    late: tuple[str, ...] = ()  # the references that close a cycle, by name
    max_children: int | None = None  # the most rows that a group can have, if that is known


@dataclass(frozen=True)
class Plan:
    """The private tables. Each comes after all its parents, except those of its late keys."""

    tables: dict[str, TablePlan]

    def owner_keys(self, table: str) -> tuple[ForeignKey, ...]:
        """The keys that lead from a table up to its root."""
        owner = self.tables[table].owner
        return () if owner is None else (owner, *self.owner_keys(owner.parent))

    def chain(self, table: str) -> tuple[str, ...]:
        """A table, its owner, and so on up to its root."""
        return (table, *(key.parent for key in self.owner_keys(table)))

    def early_keys(self, table: str) -> tuple[ForeignKey, ...]:
        """The keys whose parents are written before the table, the owner key first."""
        entry = self.tables[table]
        references = tuple(key for key in entry.references if key.name not in entry.late)
        return references if entry.owner is None else (entry.owner, *references)
