"""One object of the source, as the statements that would create it again."""

from dataclasses import dataclass, field

from privlava_pg.catalog.objects.mentions import Mention
from privlava_pg.catalog.records import Record


@dataclass
class Definition:
    """Objects refer to each other by key, which is `catalog:oid`."""

    key: str
    kind: str | None  # None if the mirror has no copy: an extension's, or one with an obstacle
    label: str  # for messages
    schema: str
    names: tuple[str, ...]
    statements: tuple[str, ...]  # the first lacks any query or body, which `details` holds
    details: Record
    needs: tuple[str, ...]  # must exist before it is created
    parts: tuple[str, ...]  # come with it: a domain's checks, a table's indexes and partitions
    obstacle: str | None = None  # why the mirror cannot use it, as words to follow its label
    uses: set[str] = field(default_factory=set)  # named in text, so must exist before it runs
    reads: set[str] = field(default_factory=set)  # the relations whose contents it looks at
    resolved: dict[Mention, str] = field(default_factory=dict)  # the schemas of its text's names
    needs_path: bool = False  # its body means something else under another search_path

    @property
    def written(self) -> str:
        """The text in which pg_depend may not know every name."""
        return str(self.details.get("body") or "".join(self.statements[:1]))

    @property
    def requires(self) -> list[str]:
        """All that it cannot work without."""
        return [*self.needs, *sorted(self.uses), *(self.parts if self.kind == "type" else ())]
