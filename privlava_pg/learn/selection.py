"""The default preset's model of one table: select by noisy max, measure, fit, and again."""

import math
from collections import Counter as Tally
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, cached_property
from itertools import islice

import numpy as np

from privlava_pg.arrays import Floats
from privlava_pg.graphical.estimates import Estimate
from privlava_pg.graphical.histograms import histograms
from privlava_pg.graphical.marginals import (
    GROUP,
    SIBLINGS,
    Marginal,
    Scope,
    Term,
    Whose,
    among_siblings,
    cells,
    is_local,
)
from privlava_pg.graphical.rows import Rows
from privlava_pg.graphical.tables import TableModel
from privlava_pg.learn import scoring
from privlava_pg.learn.candidates import Candidates, is_drawable, is_size, resolutions
from privlava_pg.learn.context import Context, Draft
from privlava_pg.learn.field import Field, pooled_total
from privlava_pg.learn.shrinkage import shrink
from privlava_pg.learn.trials import Trials, blur
from privlava_pg.noise.figures import ONE, Label
from privlava_pg.tuning import T

_TRIAL_ROWS = 32_000
_MOST_CELLS = 5000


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
        sizes = [v.name for v in draft.variables if v.name.startswith("size:")][:2]
        leading = [variable.name for variable in draft.given] + sizes
        self._field = Field([*draft.given, *draft.variables], leading, draft.closed)
        self._outside: list[Marginal] = []  # those that the tree does not hold
        self._chosen: list[Scope] = []
        # Group sizes say little of the total, as their faint steps were set to zero.
        self._totals = [m.project(()) for m in draft.measured if not any(map(is_size, m.scope))]
        for marginal in draft.measured:
            self._take(marginal)

    def run(self, rho: float) -> Learnt:
        """Spend `rho` on about as many marginals as can stand out from their noise."""
        signal, pairs = self._context.signal(self._total, rho), self._draft.pairs
        wanted = T("picks", 0.26) * signal**0.5 * pairs**0.25
        picks = math.ceil(min(wanted, pairs + 1, (signal / 30) ** 2, T("cap", 120)))
        rounds = min(int(T("rounds", 6)), math.ceil(picks / 2))
        # Where noise is slight, it takes a larger trial to see the model's errors.
        growth = 2 if signal > T("rich", 15000) else 1
        for number in range(rounds):
            self._fit(int(T("its", 150)))
            progress = number / (rounds - 1) if rounds > 1 else 0.3
            rows = (
                _TRIAL_ROWS
                * (growth if progress > 0.5 else 1)
                * (growth if len(self._own) < 12 else 1)
            )
            count = len(range(number, picks, rounds))
            self._round(count, rho * count / picks, progress, rows)
        self._fit(int(T("lastits", 500)))
        return self._learnt(self._model(), self._offered(), _TRIAL_ROWS * growth**2)

    def skip(self) -> Learnt:
        """The model of a table that has too few units to select marginals for."""
        conditionals = tuple(c for c in self._field.independent() if c.clique.variable in self._own)
        model = TableModel(self._draft.units, conditionals, (), self._draft.grouping)
        return self._learnt(model, [], _TRIAL_ROWS)

    def _learnt(self, model: TableModel, terms: list[Term], rows: int) -> Learnt:
        return Learnt(model, cache(lambda: self._trials.sample(model, rows)), terms)

    @cached_property
    def _trials(self) -> Trials:
        return Trials(self._context, self._draft, self._owner.trial() if self._owner else None)

    @property
    def _total(self) -> float:
        return max(pooled_total(self._totals) if self._totals else self._draft.mass, 1.0)

    def _round(self, picks: int, rho: float, progress: float, rows: int) -> None:
        """Early errors are large and easy to find, so later rounds spend more on selection."""
        context, table = self._context, self._draft.name
        select_rho = rho / picks * (T("select0", 0.05) + T("select", 0.2) * progress)
        measure_rho = rho / picks - select_rho
        sigma = context.accountant.sigma(measure_rho)
        if not (scopes := self._candidates(sigma, progress)):
            return
        trial = self._trials.sample(self._model(), rows)
        estimates = self._estimates(trial, scopes)
        importance = np.array([scoring.importance(*item) for item in estimates.items()])
        blurred = blur(trial, self._total)
        handicaps = np.array(
            [scoring.handicap(each, sigma, blurred) for each in estimates.values()]
        )
        gains = context.counter.errors(table, estimates).adjusted(
            importance, importance * handicaps
        )
        prior = (
            T("prior", 1)
            * scoring.log_prior(estimates)
            * context.accountant.sigma(select_rho, gains.sensitivity)
        )
        overlap = scoring.Overlap(
            scopes, {name for name in self._own if not name.startswith("size:")}
        )
        label = Label("marginal selection", table)
        for _ in range(min(picks, len(scopes))):
            discounts = overlap.discounts()
            (best,) = context.accountant.select(
                gains.discounted(discounts, prior), 1, select_rho, label
            )
            index = int(np.flatnonzero(discounts)[best])
            (noisy,) = context.measure(table, [scopes[index]], measure_rho, "marginal")
            inside = self._keep(noisy, estimates[noisy.scope].values)
            if T("log", 0):
                print(
                    "  pick",
                    [str(t) for t in noisy.scope],
                    cells(noisy.scope),
                    round(gains.values[index] / ONE),
                    round(prior[index]),
                    round(discounts[index], 2),
                    inside,
                )
            overlap.pick(index)
        if T("log", 0):
            print("--", round(sigma), len(scopes))

    def _estimates(self, trial: Rows, scopes: list[Scope]) -> dict[Scope, Estimate]:
        total = self._total
        scale = total / max(int(trial.weight.sum(dtype=np.int64)), 1)
        counts = histograms(trial, scopes, self._context.poll)
        return {s: scoring.estimate(s, counts[s] * scale, total, self._own) for s in scopes}

    def _keep(self, noisy: Marginal, expected: Floats) -> bool:
        scope = noisy.scope
        self._chosen.append(scope)
        own = {term.variable for term in scope if term.whose == "row"}
        if any(term.is_sibling and term.variable not in own for term in scope):
            # It can be calibrated only while the sibling's variable comes before the row's.
            self._field.leading = [clique.variable for clique in self._field.tree()]
        inside = self._take(shrink(noisy, expected) if T("shrink", 1) else noisy)
        if is_local(scope) or not (among_siblings(scope) or self._lacks_ancestors()):
            # It counts every row, so its margins sharpen what the tree knows.
            self._totals.append(noisy.project(()))
            for term in scope:
                if not inside and term.whose == "row" and not term.merged:
                    self._field.add(noisy.project((term,)))
        return inside

    def _lacks_ancestors(self) -> bool:
        owner = self._draft.owner
        return bool(self._draft.units or (owner and owner.owner and owner.units))

    def _take(self, marginal: Marginal) -> bool:
        """Put the marginal into the tree if there is room, and say whether there was."""
        scope = marginal.scope
        if is_local(scope) and (len(scope) == 1 or self._field.admits(scope, T("room", 0.25))):
            self._field.add(marginal)
            return True
        self._outside.append(replace(marginal, values=np.maximum(marginal.values, 0)))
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
        tilted = Tally(t.variable for m in self._outside for t in m.scope if t.whose == "row")
        field.sizes = dict(sorted(field.sizes.items(), key=lambda item: -tilted[item[0]]))
        field.fit(self._context.backend, total, iterations)

    def _model(self) -> TableModel:
        field = self._field
        inside = [replace(m, values=field.fitted[scope]) for scope, m in field.marginals.items()]
        return TableModel(
            self._draft.units if self._owner else self._total,
            tuple(c for c in field.conditionals if c.clique.variable in self._own),
            (*self._outside, *inside) if self._outside else (),
            self._draft.grouping,
        )

    def _weights(self) -> dict[str, Floats]:
        return {name: self._field.fitted[self._field.term(name),] for name in self._field.sizes}

    def _terms(self) -> tuple[list[Term], list[Term]]:
        """The table's own terms, and those that it has from its group and its ancestors."""
        weights = self._weights()
        own, given = (
            [term for v in variables for term in resolutions(v, weights[v.name])]
            for variables in (self._draft.variables, self._draft.given)
        )
        if self._owner and (grouping := self._draft.grouping):
            inherited = {grouping.sizes.variable.name, *grouping.classes}
            given += [term for term in self._owner.terms if term.variable not in inherited]
        return own, given

    def _offered(self) -> list[Term]:
        """The terms of this table and of its owner, as the tables below see them."""
        own, given = self._terms()
        mine = [*own, *(t for t in given if t.whose == "row" and t.variable == GROUP)]
        above = [term for term in given if term.whose == "owner"]
        return [replace(t, whose="owner") for t in mine] + [
            replace(t, whose="grandowner") for t in above
        ]

    def _candidates(self, sigma: float, progress: float) -> list[Scope]:
        """First the row's own structure, then its ancestors, its siblings, and wider marginals."""
        own, given = self._terms()
        if progress == 0:
            given = [term for term in given if term.whose == "row"]
        largest = int(self._draft.grouping.sizes.edges[-1]) - 1 if self._draft.grouping else 1
        siblings: tuple[Whose, ...] = ()
        if largest > 1 and progress >= 0.3:
            siblings = SIBLINGS if largest > 2 else SIBLINGS[:1]
        candidates = Candidates(own, given, siblings, self._weights())
        families = [
            (candidates.pairs(), int(T("npairs", 2000))),
            (candidates.echoes(), 300),
            (candidates.extensions(self._chosen, fully=False), 300),
        ]
        if progress > 0.5:
            families += [
                (candidates.crossings(), 400),
                (candidates.extensions(self._chosen, fully=True), int(T("next", 600))),
            ]
        order = {clique.variable: index for index, clique in enumerate(self._field.tree())}
        most_cells = min(self._total / sigma * T("cells", 1), _MOST_CELLS)
        chosen, found = set(self._chosen), []
        for scopes, most in families:
            shuffled = (
                tuple(sorted(scopes[i])) for i in self._context.rng.permutation(len(scopes))
            )
            fit = (
                s
                for s in shuffled
                if cells(s) <= most_cells and s not in chosen and is_drawable(s, order)
            )
            found += islice(fit, most)
        return list(dict.fromkeys(found))
