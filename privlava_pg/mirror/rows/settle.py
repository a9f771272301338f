"""Mends a batch until every row that is left meets every rule."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from functools import partial

import numpy as np

from privlava_pg.arrays import Ints
from privlava_pg.database.interface import Database
from privlava_pg.mirror.rows.balance import restore_shares, trade
from privlava_pg.mirror.rows.batch import Batch
from privlava_pg.mirror.rows.claims import Claims
from privlava_pg.mirror.rows.judge import Judge
from privlava_pg.mirror.rows.remedies import Remedies
from privlava_pg.mirror.rows.rules import Faults, Rule, offenders, without

Verdict = Callable[[Batch, Ints], Faults]
Step = Callable[[Batch, Rule, Ints], bool]

_CLOSE_ATTEMPTS = 2  # these stay within a row's codes
_MODEL_ATTEMPTS = 6  # these follow the model
_FAR_ATTEMPTS = 25
_PROGRESS = 0.9  # each time that the offenders shrink to this share, the attempts may double
_PATIENCE = 10  # but they grow by no more than this factor


class Settler:
    """First the rules on single rows, while rows can still trade values, then the claims."""

    def __init__(self, db: Database, judge: Judge, claims: Claims, remedies: Remedies):
        self.dropped: Counter[str] = Counter()  # by the label of a rule that they broke
        self._db = db
        self._judge = judge
        self._claims = claims
        self._remedies = remedies
        self._faults: Faults = {}

    def settle(self, batch: Batch) -> None:
        self._meet_checks(batch)
        if self._claims.rules:
            self._meet_uniques(batch)

    def _meet_checks(self, batch: Batch) -> None:
        verdict = self._judge.faults
        self._faults = verdict(batch, np.flatnonzero(batch.kept))
        self._mend(batch, verdict, self._redraws(1, _CLOSE_ATTEMPTS))
        self._faults = trade(batch, self._faults, self._judge, self._remedies)
        self._mend(batch, verdict, self._redraws(_CLOSE_ATTEMPTS + 1, _MODEL_ATTEMPTS))
        self._mend(batch, verdict, self._loans())
        self._mend(batch, verdict, self._far_redraws(loans=True))
        self._mend_or_drop(batch, verdict, self._faults)

    def _meet_uniques(self, batch: Batch) -> None:
        rules = self._claims.rules
        self._faults = self._claims.claim(batch, np.flatnonzero(batch.kept), rules)
        if not self._faults:
            return
        conflicts = self._faults
        varied = [name for rule in conflicts for name in rule.inputs + rule.guards]
        before = batch.take(np.arange(len(batch)), self._remedies.own(varied))
        self._mend(batch, self._judge_and_claim, self._redraws(1, _MODEL_ATTEMPTS))
        self._mend(batch, self._judge_and_claim, self._model_redraws())
        self._mend(batch, self._judge_and_claim, self._far_redraws(loans=False))
        self._mend_or_drop(batch, self._judge_and_claim, conflicts)
        restore_shares(batch, before, self._judge, self._claims, self._remedies.rng)

    def _judge_and_claim(self, batch: Batch, rows: Ints) -> Faults:
        faults = self._judge.faults(batch, rows)
        clean = without(rows, offenders(faults))
        return faults | self._claims.claim(batch, clean, self._claims.rules)

    def _mend(self, batch: Batch, verdict: Verdict, steps: Iterable[Step]) -> None:
        for step in steps:
            if not self._faults:
                return
            self._db.poll()
            if any([step(batch, rule, rows) for rule, rows in self._faults.items()]):  # noqa: C419
                self._faults = verdict(batch, offenders(self._faults))

    def _redraws(self, first: int, last: int) -> Iterator[Step]:
        for attempt in range(first, last + 1):
            yield partial(self._remedies.redraw, attempt=attempt)

    def _model_redraws(self) -> Iterator[Step]:
        """A crowded key has few free values, but those that the model likes are still the best."""
        for _ in self._while_it_helps(_MODEL_ATTEMPTS):
            yield from self._redraws(_MODEL_ATTEMPTS, _MODEL_ATTEMPTS)

    def _far_redraws(self, *, loans: bool) -> Iterator[Step]:
        """Anything that the types allow."""
        for turn in self._while_it_helps(_FAR_ATTEMPTS):
            yield from self._redraws(_MODEL_ATTEMPTS + turn, _MODEL_ATTEMPTS + turn)
            if loans and turn % 4 == 0:
                yield from self._loans()

    def _while_it_helps(self, least: int) -> Iterator[int]:
        mark, last = np.inf, 0
        for turn in range(1, _PATIENCE * least + 1):
            left = len(offenders(self._faults))
            if left <= _PROGRESS * mark:
                mark, last = left, turn
            if turn > max(least, 2 * last):
                return
            yield turn

    def _loans(self) -> Iterator[Step]:
        yield self._remedies.borrow
        yield self._remedies.borrow
        yield self._borrow_tied

    def _borrow_tied(self, batch: Batch, rule: Rule, rows: Ints) -> bool:
        """Take from a valid row every column that rules tie to this one's, however indirectly."""
        tied = dict.fromkeys(rule.inputs)
        count = 0
        while count < len(tied):
            count = len(tied)
            for other in self._judge.rules:
                if not tied.keys().isdisjoint(other.inputs):
                    tied.update(dict.fromkeys(other.inputs))
        if len(tied) == 1:
            return False
        donors = without(np.flatnonzero(batch.kept), offenders(self._faults))
        return self._remedies.copy(batch, self._remedies.own(list(tied)), rows, donors)

    def _last_resorts(self) -> Iterator[Step]:
        for turn in (0, 1, 2, 1000):
            yield partial(self._remedies.blank, turn=turn)
        for turn in range(12):
            yield partial(self._remedies.guess, turn=turn)
            yield self._remedies.borrow

    def _mend_or_drop(self, batch: Batch, verdict: Verdict, blamed: Faults) -> None:
        """A dropped row counts against `blamed`, not against what later attempts broke."""
        self._mend(batch, verdict, self._last_resorts())
        lost = offenders(self._faults)
        batch.kept[lost] = False
        for rule, rows in blamed.items():
            self.dropped[rule.label] += int(np.isin(lost, rows).sum())
            lost = without(lost, rows)
