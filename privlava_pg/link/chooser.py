"""Chooses the parents of one key."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from privlava_pg.arrays import Bools, Ints
from privlava_pg.link.ancestry import Ancestry
from privlava_pg.link.grouping import combined, ranks
from privlava_pg.link.layout import KeyLayout, Limit
from privlava_pg.link.loyalty import Loyalty, repeated
from privlava_pg.link.model import ABSENT, Meeting
from privlava_pg.link.pairing import Pairer, Suitors
from privlava_pg.link.pool import Pool, Preference
from privlava_pg.link.taste import Taste

UNBOUND = -2
"""In place of a value's id, for a shared column that has no value yet."""

_ROUNDS = 4
_AVOIDING_ROUNDS = 24

Bound = Mapping[str, Ints]
"""For each shared column, the id of the value that each row in hand already has."""


@dataclass(frozen=True)
class Wishes:
    """For each row, ABSENT or a bit for each meeting at which its parent is to agree."""

    meetings: tuple[Meeting, ...]
    patterns: Ints


class Demands(NamedTuple):
    """What the parents of a cohort of rows must agree on."""

    columns: tuple[str, ...]
    pattern: int


@dataclass(frozen=True)
class Cohort:
    demands: Demands
    rows: Ints
    ids: list[Ints]  # by demand
    pool: Pool
    blocks: Ints


class Chooser:
    """Holds each row's parent in `targets`, which the ancestry shares."""

    def __init__(
        self,
        layout: KeyLayout,
        limits: list[Limit],
        ancestry: Ancestry,
        wishes: Wishes,
        taste: Taste,
        pairer: Pairer,
        rng: np.random.Generator,
    ):
        self.layout = layout
        self.limits = limits
        self.wishes = wishes
        self.usable = ancestry.usable(layout.key)
        self.targets = ancestry.targets[layout.key] = np.full(len(wishes.patterns), -1, np.int32)
        self.cells = np.zeros(len(self.targets), np.int32)  # the kind of parent each was given
        self._ancestry = ancestry
        self.taste = taste
        self.pairer = pairer
        self._rng = rng
        self._pools: dict[tuple[Demands, bool], Pool] = {}
        self._patterns = sorted(
            np.unique(wishes.patterns[wishes.patterns != ABSENT]).tolist(),
            key=lambda pattern: -pattern.bit_count(),
        )

    def assign(self, rows: Ints, patterns: Ints, bound: Bound) -> None:
        """Give many rows parents at once, so that popularity and preferences hold as a whole."""
        self.targets[rows] = -1
        cohorts = list(self.cohorts(rows, patterns, bound))
        paired = self.pairer.pair([Suitors(c.rows, c.blocks, c.pool) for c in cohorts])
        for n, cohort in enumerate(cohorts):
            wanted = [(own[cohort.rows], theirs) for own, theirs in self.taste.preferences]
            if paired is not None:
                wanted, self.cells[cohort.rows] = [paired[n]], paired[n][0]
            self.targets[cohort.rows] = self._allot(cohort, wanted)
            if self.taste.loyalty is not None:
                self._repeat(cohort, self.taste.loyalty)
            self._settle(cohort)

    def reassign(self, rows: Ints, patterns: Ints, bound: Bound, freedom: int) -> None:
        """Draw again: 0 keeps the row's class, 1 only follows popularity, and 2 takes any."""
        self.targets[rows] = -1
        for cohort in self.cohorts(rows, patterns, bound):
            self.targets[cohort.rows] = self._draw(cohort, np.arange(len(cohort.rows)), freedom)
            self._settle(cohort)

    def cohorts(self, rows: Ints, patterns: Ints, bound: Bound) -> Iterator[Cohort]:
        """Rows with the same demands. One whose pattern no parent meets takes a weaker pattern."""
        names = list(bound)
        patterns = self._possible(rows, patterns)
        kinds = patterns.astype(np.int64) << len(names)
        for n, name in enumerate(names):
            kinds |= (bound[name] != UNBOUND).astype(np.int64) << n
        for kind in np.unique(kinds[patterns != ABSENT]).tolist():
            columns = tuple(name for n, name in enumerate(names) if kind >> n & 1)
            wanted, waiting = kind >> len(names), np.flatnonzero(kinds == kind)
            weaker = [other for other in self._patterns if other & wanted == other != wanted]
            for pattern in [wanted, *weaker]:
                self._ancestry.poll()
                demands = Demands(columns, pattern)
                ids = [bound[name][waiting] for name in columns]
                ids += [self._ancestry.reach(m.own, rows[waiting]) for m in self._met(pattern)]
                pool = self._pool(demands, by_class=False)
                blocks = pool.partition.find(ids, len(waiting))
                found = blocks >= 0
                if found.any():
                    ids = [column[found] for column in ids]
                    yield Cohort(demands, rows[waiting[found]], ids, pool, blocks[found])
                waiting = waiting[~found]
                if not len(waiting):
                    break

    def _possible(self, rows: Ints, patterns: Ints) -> Ints:
        """A row has nothing to agree with where its own path breaks off."""
        for n, meeting in enumerate(self.wishes.meetings):
            broken = (patterns != ABSENT) & (self._ancestry.reach(meeting.own, rows) < 0)
            patterns = np.where(broken, patterns & ~(1 << n), patterns)
        return patterns

    def _met(self, pattern: int) -> list[Meeting]:
        """The meetings of a pattern that narrow the choice. A mutual pair is arranged later."""
        meetings = enumerate(self.wishes.meetings)
        return [m for n, m in meetings if pattern >> n & 1 and self.layout.key not in m.theirs]

    def _pool(self, demands: Demands, by_class: bool) -> Pool:
        if (demands, by_class) not in self._pools:
            key, parents = self.layout.key, np.arange(len(self.usable))
            theirs = dict(zip(key.columns, key.parent_columns, strict=True))
            ids = [self._ancestry.dictionary(key.parent, theirs[c]).ids for c in demands.columns]
            ids += [self._ancestry.reach(m.theirs, parents) for m in self._met(demands.pattern)]
            ids += [self.taste.preferences[0][1]] if by_class else []
            self._pools[demands, by_class] = Pool(ids, self.usable, self.taste.weights, self._rng)
        return self._pools[demands, by_class]

    def _allot(self, cohort: Cohort, preferences: list[Preference]) -> Ints:
        """The first preference is met wherever the block allows, and the others where places do."""
        poll = self._ancestry.poll
        if not preferences:
            return cohort.pool.allot(cohort.blocks, [], poll)
        (own, theirs), others = preferences[0], preferences[1:]
        columns = [cohort.pool.partition.blocks, theirs]
        pool = Pool(columns, self.usable, self.taste.weights, self._rng)
        chosen = pool.allot(pool.partition.find([cohort.blocks, own], len(own)), others, poll)
        rest = cohort.pool.allot(np.where(chosen < 0, cohort.blocks, -1), others, poll)
        return np.maximum(chosen, rest)

    def _draw(self, cohort: Cohort, members: Ints, freedom: int) -> Ints:
        blocks = cohort.blocks[members]
        chosen = cohort.pool.draw_evenly(blocks) if freedom > 1 else cohort.pool.draw(blocks)
        if freedom > 0 or not self.taste.preferences:
            return chosen
        pool = self._pool(cohort.demands, by_class=True)
        ids = [column[members] for column in cohort.ids]
        ids.append(self.taste.preferences[0][0][cohort.rows[members]])
        alike = pool.draw(pool.partition.find(ids, len(members)))
        return np.where(alike >= 0, alike, chosen)

    def _repeat(self, cohort: Cohort, loyalty: Loyalty) -> None:
        rows = cohort.rows
        owners = self._ancestry.reach([loyalty.owner], rows)
        classes = self.taste.preferences[0][0] if self.taste.preferences else self.cells
        groups = combined([owners, cohort.blocks], len(rows))
        self.targets[rows] = repeated(
            self.targets[rows], groups, classes[rows], loyalty.share, self._rng
        )

    def _settle(self, cohort: Cohort) -> None:
        self._avoid(cohort)
        for limit in self.limits:
            self._enforce(cohort, limit)

    def _avoid(self, cohort: Cohort) -> None:
        """Draw again where a parent agrees by chance at a meeting that the pattern leaves out."""
        avoided = [
            meeting
            for n, meeting in enumerate(self.wishes.meetings)
            if not cohort.demands.pattern >> n & 1 and self.layout.key not in meeting.theirs
        ]
        members = np.arange(len(cohort.rows))
        for attempt in range(_AVOIDING_ROUNDS if avoided else 0):
            members = members[self._agrees(cohort.rows[members], avoided)]
            if not len(members):
                return
            self.targets[cohort.rows[members]] = self._draw(cohort, members, attempt // 2)

    def _agrees(self, rows: Ints, meetings: list[Meeting]) -> Bools:
        agrees = np.zeros(len(rows), bool)
        for meeting in meetings:
            own = self._ancestry.reach(meeting.own, rows)
            agrees |= (own >= 0) & (own == self._ancestry.reach(meeting.theirs, self.targets[rows]))
        return agrees

    def _enforce(self, cohort: Cohort, limit: Limit) -> None:
        everyone = np.arange(len(self.targets))
        columns = [self._ancestry.reach([key], everyone) for key in limit.scope]
        scopes = combined(columns, len(everyone)).astype(np.int64)
        members = self._rng.permutation(np.flatnonzero(scopes[cohort.rows] >= 0))
        for attempt in range(_ROUNDS + 1):
            self._ancestry.poll()
            rows = cohort.rows[members]
            rivals = np.isin(scopes, scopes[rows]) & (self.targets >= 0)
            rivals[rows] = False
            # Rivals come first, so it is the rows in hand that give way.
            both = np.concatenate([np.flatnonzero(rivals), rows])
            crowd = ranks(scopes[both] * len(self.usable) + self.targets[both])
            crowded = (crowd[len(both) - len(rows) :] >= limit.most) & (self.targets[rows] >= 0)
            members, rows = members[crowded], rows[crowded]
            if not len(members):
                return
            if attempt < _ROUNDS:
                self.targets[rows] = self._draw(cohort, members, attempt // (_ROUNDS - 1))
        self.targets[rows] = -1
        both = both[self.targets[both] >= 0]
        taken = (scopes[both], self.targets[both].astype(np.int64))
        blocks = cohort.blocks[members]
        self.targets[rows] = cohort.pool.vacancies(blocks, scopes[rows], taken, limit.most)
