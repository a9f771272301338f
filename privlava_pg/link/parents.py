"""Chooses all of a row's parents, so that keys which share columns or ancestors agree."""

from collections.abc import Callable, Collection, Sequence

import numpy as np

from privlava_pg.arrays import Bools, Ints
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
        *,
        poll: Callable[[], None],
    ):
        self.choosers = choosers
        self.columns = [name for chooser in choosers for name in chooser.layout.free]
        self._table = table
        self._ancestry = ancestry
        self._rng = rng
        self._owner = owner
        self._forest = forest
        self._poll = poll

    def link(self, rows: Ints, owners: Ints) -> None:
        """Choose every parent of these rows. `owners` has those that were drawn with the rows."""
        for chooser in self.choosers:
            if chooser.layout.key == self._owner:
                self._adopt(chooser, rows, owners)
            else:
                patterns, bound = self._demands(chooser, rows, chooser.wishes.patterns[rows])
                if self._forest is None:
                    chooser.assign(rows, patterns, bound)
                else:
                    self._forest.grow(rows, bound)
            if not chooser.layout.blanks and chooser.usable.any():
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

    def _adopt(self, chooser: Chooser, rows: Ints, owners: Ints) -> None:
        usable = np.append(chooser.usable, False)
        chooser.targets[rows] = np.where(usable[owners], owners, -1)

    def _demands(self, chooser: Chooser, rows: Ints, patterns: Ints) -> tuple[Ints, Bound]:
        """The patterns that shared columns leave possible, and the values that they dictate."""
        self._poll()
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

    def _stranded(self, chooser: Chooser, rows: Ints) -> Bools:
        """Which rows need a parent by this key and have none."""
        stranded = chooser.targets[rows] < 0
        lacking = rows[stranded]
        patterns, _ = self._demands(chooser, lacking, np.zeros(len(lacking), int))
        stranded[stranded] = patterns != ABSENT
        return stranded

    def _rescue(self, chooser: Chooser, rows: Ints) -> None:
        """Find parents for the rows whose earlier keys leave them none, by changing those keys."""
        index = self.choosers.index(chooser)
        causes = [c for c in self.choosers[:index] if _hangs_on(chooser, c.layout.key)]
        references = [c for c in causes if c.layout.key != self._owner]
        for attempt in range(1, _RESCUE_ROUNDS + 1):
            rows = rows[self._stranded(chooser, rows)]
            if not len(rows):
                return
            asked = references if references and attempt <= _RESCUE_ROUNDS // 2 else causes
            if self._forest is None:
                self._imitate(rows, chooser, asked)
        rows = rows[self._stranded(chooser, rows)]
        chooser.reassign(rows, *self._demands(chooser, rows, np.zeros(len(rows), int)), freedom=1)
        if self._forest is not None:
            self._forest.mend(rows)

    def _imitate(self, rows: Ints, chooser: Chooser, causes: Sequence[Chooser]) -> None:
        """Take the first cause's parent from a row that did find one, and draw the rest again."""
        keys = self.choosers[: self.choosers.index(chooser) + 1]
        donors = np.flatnonzero(chooser.targets >= 0)
        first = causes[0] if causes else None
        if first and first.layout.key == self._owner and len(donors) and not first.limits:
            first.targets[rows] = first.targets[self._rng.choice(donors, len(rows))]
            hanging = [c for c in keys[1:] if _hangs_on(c, first.layout.key)]
            self._redo(rows, hanging, keys, 1)
        else:
            self._redo(rows, [*causes, chooser], keys, _ANY_CLASS)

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
