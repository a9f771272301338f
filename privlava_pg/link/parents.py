"""Chooses all of a row's parents, so that keys which share columns or ancestors agree."""

from collections.abc import Collection, Sequence

import numpy as np

from privlava_pg.arrays import Ints
from privlava_pg.catalog.schema import ForeignKey, Table
from privlava_pg.link.ancestry import Ancestry
from privlava_pg.link.chooser import UNBOUND, Bound, Chooser
from privlava_pg.link.forest import Forest
from privlava_pg.link.model import ABSENT
from privlava_pg.link.slate import Slate
from privlava_pg.values import Values

_RESCUE_ROUNDS = 8

# The attempts from which a redraw takes more liberties.
_ANY_CLASS = 3
_OTHER_NULLS = 4
_ANY_PARENT = 7
_ANY_PATTERN = 13
_OTHER_OWNER = 16


class Parents:
    """The keys that one drawer supplies: a table's early keys, or one late key."""

    def __init__(
        self,
        table: Table,
        choosers: Sequence[Chooser],
        ancestry: Ancestry,
        rng: np.random.Generator,
        owner: ForeignKey | None = None,
        forest: Forest | None = None,
    ):
        self.choosers = choosers
        self.columns = [name for chooser in choosers for name in chooser.layout.free]
        # The row whose place in its group each row has taken.
        self.places = np.arange(len(choosers[0].targets) if choosers else 0, dtype=np.int32)
        self._table = table
        self._ancestry = ancestry
        self._rng = rng
        self._owner = owner
        self._forest = forest

    def link(self, rows: Ints, owners: Ints) -> None:
        """Choose every parent of these rows. `owners` has the one drawn with each of all rows."""
        for chooser in self.choosers:
            if chooser.layout.key == self._owner:
                self._adopt(chooser, owners)
            else:
                patterns, bound = self._demands(chooser, rows, chooser.wishes.patterns[rows])
                if self._forest is None:
                    chooser.assign(rows, patterns, bound)
                else:
                    self._forest.grow(rows, bound)
            if chooser.usable.any() and (chooser.targets < 0).any():
                self._rescue(chooser, rows)

    def relink(self, rows: Ints, columns: Collection[str], attempt: int) -> list[ForeignKey]:
        """Choose again the keys that hold these columns, and those that hang on them."""
        asked = [c for c in self.choosers if set(c.layout.key.columns) & set(columns)]
        if attempt < _OTHER_OWNER or attempt % 2:
            asked = [c for c in asked if c.layout.key != self._owner]
        # A column that an earlier key decides is no reason to draw a later key again.
        asked = [c for c in asked if set(c.layout.free) & set(columns)]
        changed = self._redo(rows, asked, self.choosers, attempt)
        if self._forest is not None and changed:
            self._forest.mend(rows)
        return changed

    def values(self, rows: Ints) -> dict[str, Values]:
        return self._slate(rows, self.columns, self.choosers).finish(self.choosers)

    def _slate(self, rows: Ints, columns: Collection[str], choosers: Sequence[Chooser]) -> Slate:
        slate = Slate(self._ancestry, self._table, rows, columns)
        slate.read_written([name for name in columns if name not in self.columns])
        for chooser in choosers:
            slate.apply(chooser)
        return slate

    def _adopt(self, chooser: Chooser, owners: Ints) -> None:
        chooser.targets[:] = owners
        chooser.targets[~np.append(chooser.usable, False)[owners]] = -1

    def _demands(self, chooser: Chooser, rows: Ints, patterns: Ints) -> tuple[Ints, Bound]:
        """The patterns that shared columns leave possible, and the values that they dictate."""
        self._ancestry.poll()
        layout = chooser.layout
        slate = self._slate(rows, layout.shared, self.choosers[: self.choosers.index(chooser)])
        if not layout.blanks:
            patterns = np.maximum(patterns, 0)
        bound = {}
        for name in layout.shared if chooser.usable.any() else ():
            theirs = layout.key.parent_columns[layout.key.columns.index(name)]
            ids = self._ancestry.dictionary(layout.key.parent, theirs).find(slate.values[name])
            bound[name] = np.where(slate.known[name], ids, UNBOUND)
            patterns = np.where(slate.known[name] & slate.values[name].null, ABSENT, patterns)
        return patterns, bound

    def _stranded(self, chooser: Chooser, rows: Ints) -> Ints:
        """The rows that are to have a parent by this key and have none."""
        rows = rows[chooser.targets[rows] < 0]
        patterns, _ = self._demands(chooser, rows, chooser.wishes.patterns[rows])
        return np.compress(patterns != ABSENT, rows)

    def _rescue(self, chooser: Chooser, rows: Ints) -> None:
        """Find parents for the rows whose earlier keys leave them none, by changing those keys."""
        if chooser.layout.key == self._owner and chooser.layout.blanks:
            return
        keys = self.choosers[: self.choosers.index(chooser) + 1]
        causes = [c for c in keys[:-1] if _hangs_on(chooser, c.layout.key)]
        references = [c for c in causes if c.layout.key != self._owner]
        absent = (
            rows[chooser.wishes.patterns[rows] == ABSENT] if chooser.layout.blanks else rows[:0]
        )
        for attempt in range(_RESCUE_ROUNDS):
            rows = self._stranded(chooser, rows)
            if not len(rows):
                return
            if references and (references == causes or attempt < _RESCUE_ROUNDS // 2):
                self._redo(rows, [*references, chooser], keys, _ANY_CLASS)
            elif causes and len(absent):
                return self._trade(rows, absent, keys)
            elif causes:
                self._move(rows, keys)
        if not chooser.layout.blanks:
            rows = self._stranded(chooser, rows)
            chooser.reassign(rows, *self._demands(chooser, rows, np.zeros(len(rows), int)), 1)
            if self._forest is not None:
                self._forest.mend(rows)

    def _trade(self, rows: Ints, absent: Ints, keys: Sequence[Chooser]) -> None:
        """Swap owners with rows that want no parent but could have one. Groups keep their sizes."""
        owner, chooser = keys[0], keys[-1]
        patterns = self._rng.choice(chooser.wishes.patterns[rows], len(absent))
        cohorts = chooser.cohorts(absent, *self._demands(chooser, absent, patterns))
        able = np.concatenate([absent[:0], *(cohort.rows for cohort in cohorts)])
        count = min(len(rows), len(able))
        both = np.concatenate([self._rng.permutation(part)[:count] for part in (rows, able)])
        for array in (owner.targets, self.places):
            array[both] = array[np.roll(both, count)]
        self._redo(both, [c for c in keys[1:] if _hangs_on(c, owner.layout.key)], keys, 1)

    def _move(self, rows: Ints, keys: Sequence[Chooser]) -> None:
        """Join the group of a row that did find a parent, or any group that has room."""
        owner, donors = keys[0], np.flatnonzero(keys[-1].targets >= 0)
        if owner.limits or not len(donors):
            self._redo(rows, [owner], keys, _ANY_CLASS)
        else:
            owner.targets[rows] = owner.targets[self._rng.choice(donors, len(rows))]
            self._redo(rows, [c for c in keys[1:] if _hangs_on(c, owner.layout.key)], keys, 1)

    def _redo(
        self, rows: Ints, asked: Sequence[Chooser], keys: Sequence[Chooser], attempt: int
    ) -> list[ForeignKey]:
        changed: list[ForeignKey] = []
        for chooser in keys:
            if chooser in asked or any(_hangs_on(chooser, key) for key in changed):
                patterns = self._varied(chooser, rows, attempt if chooser in asked else 1)
                freedom = (attempt >= _ANY_CLASS) + (attempt >= _ANY_PARENT)
                chooser.reassign(rows, *self._demands(chooser, rows, patterns), freedom)
                changed.append(chooser.layout.key)
        return changed

    def _varied(self, chooser: Chooser, rows: Ints, attempt: int) -> Ints:
        """Late attempts take other rows' patterns, and at last none or any parent at all."""
        patterns = chooser.wishes.patterns
        if attempt < _OTHER_NULLS:
            return patterns[rows]
        if attempt < _ANY_PATTERN:
            return self._rng.choice(patterns, len(rows))
        return self._rng.choice([ABSENT, 0, 0, 0], len(rows))


def _hangs_on(chooser: Chooser, key: ForeignKey) -> bool:
    """Whether a key's choice of parents depends on an earlier key's."""
    return bool(set(chooser.layout.shared) & set(key.columns)) or any(
        meeting.own[:1] == (key,) for meeting in chooser.wishes.meetings
    )
