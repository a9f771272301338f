"""SQL that follows paths of keys from a staged row, and says whose rows it reads on the way."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from hashlib import blake2b

from privlava_pg.catalog.schema import ForeignKey
from privlava_pg.encode.joins import Side, all_equal, all_present, comparable, join_parent
from privlava_pg.encode.staged import Staged
from privlava_pg.link.meetings import Path, is_owner, within_unit
from privlava_pg.link.model import Meeting
from privlava_pg.plan.model import Plan
from privlava_pg.plan.shapes import is_unique


@dataclass(frozen=True)
class Comparison:
    """Whether a link agrees at a meeting.

    It reads the row's own unit and public rows, and beyond those only the units of the rows that
    the paths in `foreign` lead to.
    """

    agrees: str
    applies: str  # the row's own path leads somewhere
    joins: tuple[str, ...]
    foreign: tuple[Path, ...]


@dataclass(frozen=True)
class Walker:
    plan: Plan
    staged: Mapping[str, Staged]

    def joins(self, path: Sequence[ForeignKey]) -> tuple[str, ...]:
        """The joins that bring the rows along a path, each under its `alias`."""
        return tuple(self._join(path[: n + 1]) for n in range(len(path)))

    def present(self, key: ForeignKey) -> str:
        """The condition that the row's key is not NULL."""
        return all_present(comparable(self.staged[key.table].table, "s", key.columns))

    def is_stable(self, key: ForeignKey) -> bool:
        """Whether a key's parent stays the same row whatever other rows come and go."""
        parent = self.staged[key.parent].table
        return parent.role == "public" or is_unique(parent, key.parent_columns)

    def compare(self, key: ForeignKey, meeting: Meeting) -> Comparison | None:
        """None if the comparison cannot be made in a way that bounds its sensitivity."""
        own, theirs = meeting.own, (key, *meeting.theirs)
        if not all(is_owner(self.plan, step) or self.is_stable(step) for step in own + theirs):
            return None
        if within_unit(self.plan, key, meeting):
            # A parent in another unit and a missing parent both give false, so although the
            # join may reach another unit's row, the answer depends on the row's own unit alone.
            return self._by_id(own, theirs, foreign=())
        # A last step into another unit is not taken: equal values agree, dangling or not.
        ends = [path[-1] for path in (own, theirs) if path and self._leaves_unit(path[-1])]
        joined = [
            path[:-1] if path and self._leaves_unit(path[-1]) else path for path in (own, theirs)
        ]
        foreign = tuple(
            path[: n + 1]
            for path in joined
            for n, step in enumerate(path)
            if self._leaves_unit(step)
        )
        if not ends:
            return self._by_id(own, theirs, foreign)
        columns = ends[0].parent_columns
        if set(columns) != set(ends[-1].parent_columns):
            return None
        left, right = (self._side(path, ends[0].parent, columns) for path in (own, theirs))
        joins = self.joins(joined[0]) + self.joins(joined[1])
        return Comparison(all_equal(left, right), all_present(comparable(*left)), joins, foreign)

    def _by_id(self, own: Path, theirs: Path, foreign: tuple[Path, ...]) -> Comparison:
        left, right = f"{alias(own)}.id", f"{alias(theirs)}.id"
        joins = self.joins(own) + self.joins(theirs)
        return Comparison(f"{left} = {right}", f"{left} IS NOT NULL", joins, foreign)

    def _side(self, path: Path, table: str, columns: Sequence[str]) -> Side:
        """Where the values of these columns of the path's last table are found."""
        if not (path and self._leaves_unit(path[-1])):
            return Side(self.staged[table].table, alias(path), columns)
        key = path[-1]
        own = dict(zip(key.parent_columns, key.columns, strict=True))
        return Side(self.staged[key.table].table, alias(path[:-1]), [own[c] for c in columns])

    def _leaves_unit(self, key: ForeignKey) -> bool:
        return key.parent in self.plan.tables and not is_owner(self.plan, key)

    def _join(self, path: Sequence[ForeignKey]) -> str:
        key, source, name = path[-1], alias(path[:-1]), alias(path)
        parent = self.staged[key.parent]
        if is_owner(self.plan, key):
            return f"LEFT JOIN {parent.relation} {name} ON {name}.id = {source}.parent"
        child = self.staged[key.table].table
        return join_parent(key, child, source, parent.table, parent.relation, name)


def alias(path: Sequence[ForeignKey]) -> str:
    """The same path always has the same alias, so features can share their joins."""
    names = "\0".join(key.name for key in path).encode(errors="replace")
    return f"k{blake2b(names, digest_size=6).hexdigest()}" if path else "s"


def from_clause(relation: str, joins: Sequence[str]) -> str:
    return " ".join([f"{relation} s", *dict.fromkeys(joins)])
