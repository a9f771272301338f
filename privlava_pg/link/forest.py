"""Shapes a table's references to itself: into a forest, or into mutual pairs."""

import re

import numpy as np

from privlava_pg.arrays import Bools, Ints
from privlava_pg.catalog.schema import ForeignKey, Table
from privlava_pg.link.chooser import Bound, Chooser, Cohort
from privlava_pg.link.grouping import combined, follow, match, ranks
from privlava_pg.link.model import ABSENT, Meeting
from privlava_pg.link.pairing import Suitors
from privlava_pg.link.pool import Pool

_SELF = Meeting((), ())
_UNTANGLING_ROUNDS = 12


class Forest:
    """A root has no parent, or is its own parent where the key cannot be NULL."""

    def __init__(self, table: Table, chooser: Chooser, rng: np.random.Generator):
        key, wishes = chooser.layout.key, chooser.wishes
        self._chooser = chooser
        self._rng = rng
        self._rows = np.arange(len(chooser.targets))
        self._loops = self._having(_SELF)
        self._paired = self._having(Meeting((), (key,))) & ~self._loops
        self._by_loop = not chooser.layout.blanks or bool(self._loops.any())
        self._checked = any(set(check.columns) & set(key.columns) for check in table.checks)
        roots = (wishes.patterns == ABSENT) | self._loops
        signs = _comparisons(table, key)
        # If parents lie in small blocks and no row is a root, the source is no forest.
        rootless = not roots.any() and bool((wishes.patterns > 0).all())
        self._wanted = not rootless and not (self._by_loop and signs & {"<>", "<", ">"})
        self._by_number = bool(signs - {"<>", "="})
        self._rank = self._rows
        if not self._by_number:
            order = np.lexsort((rng.random(len(roots)), -chooser.taste.weights, ~roots))
            self._rank = np.argsort(order)

    def grow(self, rows: Ints, bound: Bound) -> None:
        """Choose the parents of all the rows."""
        chooser, patterns = self._chooser, self._chooser.wishes.patterns[rows]
        chooser.assign(rows, np.where(self._paired[rows], ABSENT, patterns), bound)
        for cohort in chooser.cohorts(rows, np.where(self._paired[rows], patterns, ABSENT), bound):
            self._pair(cohort)
        if not self._wanted:
            return
        growing = np.where(self._paired[rows] | self._loops[rows], ABSENT, patterns)
        cohorts = list(chooser.cohorts(rows, growing, bound))
        for cohort in cohorts:
            self._flatten(cohort, chooser.cells[cohort.rows])
        cut = sum(self._untangle(cohort) for cohort in cohorts)
        if cut and not self._checked and not chooser.limits:
            self._graft(rows, bound, int(np.bincount(growing[growing != ABSENT]).argmax()), cut)
        self._cut(self._tangled())

    def mend(self, rows: Ints) -> None:
        """Undo any cycle that new parents for these rows have closed."""
        while self._wanted and len(tangled := rows[self._in_cycle()[0][rows]]):
            self._cut(tangled)

    def _having(self, meeting: Meeting) -> Bools:
        wishes = self._chooser.wishes
        if meeting not in wishes.meetings:
            return np.zeros(len(wishes.patterns), bool)
        bit = 1 << wishes.meetings.index(meeting)
        return np.asarray((wishes.patterns != ABSENT) & (wishes.patterns & bit > 0))

    def _pair(self, cohort: Cohort) -> None:
        """Half of each block's rows choose among the other half."""
        order = self._rng.permutation(len(cohort.rows))
        rows, blocks = cohort.rows[order], cohort.blocks[order]
        odd = ranks(blocks) % 2 == 1
        homes = np.full(len(self._rows), -1)
        homes[rows[~odd]] = blocks[~odd]
        pool = Pool([homes], homes >= 0, np.ones(len(homes)), self._rng)
        wanted = pool.partition.find([blocks[odd]], int(odd.sum()))
        paired = self._chooser.pairer.pair([Suitors(rows[odd], wanted, pool)])
        partners = np.full(len(wanted), -1)
        if paired is not None:
            [(sought, cells)] = paired
            partners = follow(rows[~odd], match(sought, cells[rows[~odd]]))
        single = rows[~odd][~np.isin(rows[~odd], partners)]
        partners[partners < 0] = single[match(blocks[odd][partners < 0], homes[single])]
        self._chooser.targets[rows[odd]], self._chooser.targets[partners] = partners, rows[odd]

    def _flatten(self, cohort: Cohort, cells: Ints) -> None:
        """Deal each cell's places again, the first parents to the first rows.

        Each parent keeps its number of children and each row its kind of parent, but the trees
        become as shallow as real hierarchies are, and few cycles are left.
        """
        targets = self._chooser.targets
        linked = targets[cohort.rows] >= 0
        rows = cohort.rows[linked]
        cells = combined([cohort.blocks[linked], cells[linked]], len(rows))
        parents = targets[rows][np.lexsort((self._rank[targets[rows]], cells))]
        targets[rows[np.lexsort((self._rank[rows], cells))]] = parents

    def _untangle(self, cohort: Cohort) -> int:
        """Hang the cohort's cycles on trees. Returns how many had to become trees themselves."""
        targets = self._chooser.targets
        members = np.flatnonzero(np.isin(cohort.rows, self._tangled()))
        for attempt in range(0 if self._chooser.limits else _UNTANGLING_ROUNDS):
            if not len(members):
                break
            rows, pool = cohort.rows[members], cohort.pool
            chosen = (pool.draw if attempt < 4 else pool.draw_evenly)(cohort.blocks[members])
            sound = chosen < rows if self._by_number else self._in_cycle()[1][chosen]
            targets[rows[sound]] = chosen[sound]
            members = members[~sound]
        self._cut(cohort.rows[members])
        return len(members)

    def _graft(self, rows: Ints, bound: Bound, pattern: int, count: int) -> None:
        """Give as many roots a parent as were added, so that the key keeps its share of NULLs."""
        targets = self._chooser.targets
        roots = np.where(self._chooser.wishes.patterns[rows] == ABSENT, pattern, ABSENT)
        for cohort in self._chooser.cohorts(rows, roots, bound):
            order = np.argsort(self._rank[cohort.rows])
            own, blocks = cohort.rows[order], cohort.blocks[order]
            heads = np.full(cohort.pool.partition.count, -1)
            first = ranks(blocks) == 0
            heads[blocks[first]] = own[first]
            spare = self._rng.permutation(np.flatnonzero(~first))[:count]
            targets[own[spare]] = heads[blocks[spare]]
            count -= len(spare)

    def _cut(self, rows: Ints) -> None:
        self._chooser.targets[rows] = rows if self._by_loop else -1

    def _tangled(self) -> Ints:
        """The rows that need another parent: the first of each cycle, or all out of order."""
        if self._by_number:
            return np.flatnonzero(self._steps() > self._rows)
        on_cycle, _ = self._in_cycle()
        steps, least = np.where(on_cycle, self._steps(), self._rows), self._rank
        for _ in range(len(steps).bit_length()):
            steps, least = steps[steps], np.minimum(least, least[steps])
        return np.flatnonzero(on_cycle & (least == self._rank))

    def _steps(self) -> Ints:
        """Each row's parent, or -1 for a root. A mutual pair counts as two roots."""
        targets = self._chooser.targets
        mutual = self._paired & (follow(targets, targets) == self._rows)
        return np.where(mutual | (self._by_loop & (targets == self._rows)), -1, targets)

    def _in_cycle(self) -> tuple[Bools, Bools]:
        """Which rows lie on a cycle, and which lead to a root. Each round doubles the distance."""
        steps = self._steps()
        for _ in range(len(steps).bit_length()):
            if (steps < 0).all():
                break
            steps = follow(steps, steps)
        on_cycle = np.zeros(len(steps), bool)
        on_cycle[steps[steps >= 0]] = True
        return on_cycle, steps < 0


def _comparisons(table: Table, key: ForeignKey) -> set[str]:
    """The operators by which a CHECK compares the key with the row's own."""
    pairs = zip(key.columns, key.parent_columns, strict=True)
    names = ["|".join(re.escape(name) for name in pair) for pair in pairs if len(set(pair)) == 2]
    patterns = [rf'(?:{either})"? (<>|[<>]?=|[<>]) "?(?:{either})' for either in names]
    return {
        sign
        for check in table.checks
        for pattern in patterns
        for sign in re.findall(pattern, check.expression)
    }
