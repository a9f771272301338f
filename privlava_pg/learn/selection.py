"""The default preset's model of one table: select by noisy max, measure, fit, and again."""

import math
from collections import Counter as Tally
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, cached_property
from itertools import islice

import numpy as np

from privlava_pg.arrays import Floats, totals
from privlava_pg.graphical.estimates import Estimate
from privlava_pg.graphical.histograms import histograms
from privlava_pg.graphical.marginals import (
    SIZE,
    Marginal,
    Scope,
    Term,
    among_siblings,
    cells,
    is_local,
    is_size,
)
from privlava_pg.graphical.rows import Rows
from privlava_pg.graphical.tables import TableModel
from privlava_pg.learn import scoring
from privlava_pg.learn.candidates import Candidates, is_crossing, is_drawable
from privlava_pg.learn.context import Context, Draft
from privlava_pg.learn.contexts import with_contexts
from privlava_pg.learn.field import Field, pooled_total
from privlava_pg.learn.shrinkage import shrink
from privlava_pg.learn.trials import SMALL_TRIAL, Trials, blur, trial_rows

_ROUNDS = 6
_MOST_PICKS = 120
_MOST_CELLS = 5000
_ROUND_ITERATIONS, _LAST_ITERATIONS = 150, 500
_TREE_ROOM = 0.25  # of the size limits: a marginal outside the tree costs less time than one in it


@dataclass(frozen=True)
class Learnt:
    """A table's model, with a trial sample and the terms that the tables below it may use."""

    model: TableModel
    trial: Callable[[], Rows]
    terms: list[Term]


class Selection:
    def __init__(self, context: Context, draft: Draft, owner: Learnt | None):
        self._context, self._draft, self._owner = context, draft, owner
        self._own = {variable.name for variable in draft.variables}
        sizes = [v.name for v in draft.variables if v.name.startswith(SIZE)][:2]
        leading = [variable.name for variable in draft.given] + sizes
        self._field = Field([*draft.given, *draft.variables], leading, draft.closed)
        self._outside: dict[Scope, Marginal] = {}  # those that the tree does not hold
        self._chosen: list[Scope] = []
        # Group sizes say little of the total, as their faint steps were set to zero.
        self._totals = [m.project(()) for m in draft.measured if not any(map(is_size, m.scope))]
        for marginal in draft.measured:
            self._take(marginal)

    def run(self, rho: float) -> Learnt:
        """Spend `rho` on about as many marginals as can stand out from their noise."""
        signal, pairs = self._context.signal(self._total, rho), self._draft.pairs
        wanted = 0.28 * signal**0.5 * pairs**0.25
        picks = math.ceil(min(wanted, pairs + 1, (signal / 30) ** 2, _MOST_PICKS))
        rounds = min(_ROUNDS, math.ceil(picks / 2))
        rows = trial_rows(signal / max(picks, 1) ** 0.5)
        for number in range(rounds):
            self._fit(_ROUND_ITERATIONS)
            progress = number / (rounds - 1) if rounds > 1 else 0.3
            count = len(range(number, picks, rounds))
            # The first errors are large, and a smaller trial shows them.
            trial = rows if progress > 0.3 else max(rows // 4, SMALL_TRIAL)
            self._round(count, rho / picks, progress, trial)
        self._fit(_LAST_ITERATIONS)
        return self._learnt(self._model(), self._candidates().offered(), rows)

    def skip(self) -> Learnt:
        """The model of a table that has too few units to select marginals for."""
        conditionals = tuple(c for c in self._field.independent() if c.clique.variable in self._own)
        model = TableModel(self._draft.units, conditionals, (), self._draft.grouping)
        return self._learnt(model, [], SMALL_TRIAL)

    def _learnt(self, model: TableModel, terms: list[Term], rows: int) -> Learnt:
        return Learnt(model, cache(lambda: self._trials.sample(model, rows)), terms)

    @cached_property
    def _trials(self) -> Trials:
        return Trials(self._context, self._draft, self._owner.trial() if self._owner else None)

    @property
    def _total(self) -> float:
        return max(pooled_total(self._totals) if self._totals else self._draft.mass, 1.0)

    def _round(self, count: int, rho: float, progress: float, rows: int) -> None:
        """Pick and measure `count` marginals, for `rho` each."""
        context, table = self._context, self._draft.name
        # Early errors are large and easy to find, so later rounds spend more on selection.
        select_rho = rho * (0.05 + 0.2 * progress)
        sigma = context.accountant.sigma(rho - select_rho)
        if not (scopes := self._shortlist(sigma, progress)):
            return
        trial = self._trials.sample(
            self._model(), rows, lambda: context.counter.marginals(table, scopes)
        )
        weight = max(float(trial.weight.sum(dtype=np.int64)), 1)
        estimates = self._estimates(trial, weight, scopes)
        blurs = [blur(w, self._total, weight) for w in (trial.weight, trial.sibling_weight())]
        handicaps = np.array(
            [scoring.handicap(e, sigma, blurs[among_siblings(s)]) for s, e in estimates.items()]
        )
        overlap = scoring.Overlap(scopes, self._own)
        picked = scoring.pick(context, table, estimates, handicaps, overlap, count, select_rho)
        if any(map(is_crossing, picked)):
            self._field.leading = [clique.variable for clique in self._field.tree()]
        for noisy in context.measure(table, picked, (rho - select_rho) * count, "marginal"):
            self._keep(noisy, estimates[noisy.scope].values)

    def _estimates(self, trial: Rows, weight: float, scopes: list[Scope]) -> dict[Scope, Estimate]:
        total, order = self._total, self._order()
        counts = histograms(trial, scopes, self._context.poll)
        return {s: scoring.estimate(s, counts[s] * (total / weight), total, order) for s in scopes}

    def _keep(self, noisy: Marginal, expected: Floats) -> None:
        scope = noisy.scope
        self._chosen.append(scope)
        inside = self._take(shrink(noisy, expected))
        if self._counts_every_row(scope):  # so its margins sharpen what the tree knows
            self._totals.append(noisy.project(()))
            for term in scope:
                if not inside and term.whose == "row" and not term.merged:
                    self._field.add(noisy.project((term,)))

    def _counts_every_row(self, scope: Scope) -> bool:
        owner = self._draft.owner
        lacks_ancestors = self._draft.units or (owner and owner.owner and owner.units)
        return is_local(scope) or not (among_siblings(scope) or lacks_ancestors)

    def _take(self, marginal: Marginal) -> bool:
        """Put the marginal into the tree if there is room, and say whether there was."""
        scope = marginal.scope
        earlier = self._outside.get(scope)
        if (
            not earlier
            and is_local(scope)
            and (len(scope) == 1 or self._field.admits(scope, _TREE_ROOM))
        ):
            self._field.add(marginal)
            return True
        self._outside[scope] = replace(marginal, values=marginal.values.clip(0)).pooled(earlier)
        return False

    def _fit(self, iterations: int) -> None:
        field, total = self._field, self._total
        for name, size in field.sizes.items():
            if (scope := (Term(name, size),)) not in field.marginals:
                field.add(Marginal(scope, np.full(size, total / size), total))
        if self._draft.given:
            # The owner's model has settled the given variables, and it costs nothing to ask it.
            given = tuple(field.term(variable.name) for variable in self._draft.given)
            counts = histograms(self._trials.blank(1 << 20), [given], self._context.poll)[given]
            sigma = min(marginal.sigma for marginal in field.marginals.values())
            field.marginals[given] = Marginal(given, counts * (total / max(counts.sum(), 1)), sigma)
        # A tilt works best on a variable that earlier ones have not already settled.
        tilted = Tally(t.variable for scope in self._outside for t in scope if t.whose == "row")
        field.sizes = dict(sorted(field.sizes.items(), key=lambda item: -tilted[item[0]]))
        field.fit(self._context.backend, total, iterations)

    def _model(self) -> TableModel:
        field = self._field
        inside = [replace(m, values=field.fitted[scope]) for scope, m in field.marginals.items()]
        known = with_contexts(self._outside.values(), self._order())
        outside = [self._reconciled(m) for m in known if m.scope not in field.marginals]
        return TableModel(
            self._draft.units if self._owner else self._total,
            tuple(c for c in field.conditionals if c.clique.variable in self._own),
            (*outside, *inside) if outside else (),
            self._draft.grouping,
        )

    def _order(self) -> dict[str, int]:
        """The turn at which each of the table's own variables is drawn."""
        names = (conditional.clique.variable for conditional in self._field.conditionals)
        return {name: turn for turn, name in enumerate(names) if name in self._own}

    def _reconciled(self, marginal: Marginal) -> Marginal:
        """With the tree's margins. Raking to targets that disagree drives their factors apart."""
        if not self._counts_every_row(marginal.scope):
            return marginal
        margins = {}
        for term in marginal.scope:
            if term.whose == "row":
                fine = self._field.fitted[self._field.term(term.variable),]
                margins[term] = totals(term.recode(np.arange(len(fine))), fine, term.size)
        return marginal.with_margins(margins)

    def _candidates(self) -> Candidates:
        weights = {name: self._field.fitted[self._field.term(name),] for name in self._field.sizes}
        return Candidates(self._draft, weights, self._owner.terms if self._owner else [])

    def _shortlist(self, sigma: float, progress: float) -> list[Scope]:
        """A random choice of the marginals that are useful, new, and possible to sample from."""
        order = {clique.variable: index for index, clique in enumerate(self._field.tree())}
        most_cells = min(self._total / sigma, _MOST_CELLS)
        chosen = set(self._chosen)

        def is_eligible(scope: Scope) -> bool:
            return cells(scope) <= most_cells and scope not in chosen and is_drawable(scope, order)

        found: list[Scope] = []
        for scopes, most in self._candidates().families(progress, self._chosen):
            shuffled = self._context.rng.permutation(len(scopes))
            found += islice(filter(is_eligible, (tuple(sorted(scopes[i])) for i in shuffled)), most)
        return list(dict.fromkeys(found))
