"""The default preset's model of one table: select by noisy max, measure, fit, and again."""

import math
from collections import Counter as Tally
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np

from privlava_pg.arrays import Floats
from privlava_pg.graphical.batch import Tilts
from privlava_pg.graphical.histograms import histograms
from privlava_pg.graphical.marginals import (
    GROUP,
    POSITION,
    Marginal,
    Scope,
    Term,
    Whose,
    among_siblings,
    cells,
    class_name,
    is_local,
)
from privlava_pg.graphical.rows import LINKED_SIBLINGS, Rows
from privlava_pg.graphical.tables import TableModel
from privlava_pg.learn.candidates import Candidates, is_size, resolutions, well_formed
from privlava_pg.learn.context import Context, Draft
from privlava_pg.learn.field import Field, pooled_total
from privlava_pg.learn.shrinkage import shrink
from privlava_pg.noise.figures import ONE, Label
from privlava_pg.sample.tables import draw_sizes, fill, members
from privlava_pg.tuning import T
from privlava_pg.variables import Variable


@dataclass(frozen=True)
class Learnt:
    """A table's model, with a trial sample and the terms that the tables below it may use."""

    model: TableModel
    trial: Callable[[], Rows]
    terms: list[Term]


class Selection:
    def __init__(self, context: Context, draft: Draft, owner: Learnt | None):
        self.context, self.draft, self.owner = context, draft, owner
        self.given = self._given()
        sizes = [v.name for v in draft.variables if v.name.startswith("size:")][:2]
        self.field = Field(
            [*self.given, *draft.variables], [v.name for v in self.given] + sizes, draft.closed
        )
        self.outside: list[Marginal] = []  # marginals that the tree does not hold
        self.chosen: list[Scope] = []
        # Group sizes are left out: their faint steps were set to zero.
        self.counted = [m for m in draft.measured if not any(map(is_size, m.scope))]
        self.tilts: Tilts = {}
        for marginal in draft.measured:
            self._take(marginal)

    @property
    def total(self) -> float:
        return max(pooled_total(self.counted) if self.counted else self.draft.mass, 1.0)

    def run(self, rho: float) -> Learnt:
        count = len(self.draft.variables)
        signal = self.total / self.context.accountant.sigma(rho)
        picks = int(
            min(
                T("cap", 6) * count,
                T("picks", 0.25) * math.sqrt(signal * count),
                (signal / 30) ** 2,
            )
        )
        rounds = min(int(T("rounds", 6)), math.ceil(picks / 2))
        for number in range(rounds):
            self._fit(int(T("its", 200)))
            size = picks * (number + 1) // rounds - picks * number // rounds
            self._round(size, rho * size / picks, late=2 * number >= rounds)
        self._fit(int(T("lastits", 600)))
        model = self._model()
        return Learnt(model, cache(lambda: self._trial(model)), self._terms(self.draft.variables))

    def skip(self) -> Learnt:
        """The model of a table that has too few units to select marginals for."""
        given = {variable.name for variable in self.given}
        conditionals = tuple(c for c in self.field.independent() if c.clique.variable not in given)
        model = TableModel(self.draft.units, conditionals, (), self.draft.grouping)
        return Learnt(model, cache(lambda: self._trial(model)), [])

    def _round(self, picks: int, rho: float, *, late: bool) -> None:
        context, table = self.context, self.draft.name
        share = T("select", 0.12)
        sigma = context.accountant.sigma(rho * (1 - share) / picks)
        trial = self._trial(self._model())
        scopes = self._candidates(sigma, late=late)
        if not scopes:
            return
        mass = max(int(trial.weight.sum(dtype=np.int64)), 1)
        counts = histograms(trial, scopes, self.context.poll)
        total = self.total
        estimates = {scope: counts[scope] * (total / mass) for scope in scopes}
        # The variance that the trial's own sampling adds to a cell, for each unit in the cell.
        blur = self.total * float(np.square(trial.weight, dtype=float).sum()) / mass**2
        handicaps = np.array([_handicap(estimates[scope], sigma, blur) for scope in scopes])
        importance = np.array([_importance(scope) for scope in scopes])
        scores = context.counter.errors(table, estimates, handicaps, importance)

        used: Tally[str] = Tally()
        open_ = np.ones(len(scopes), bool)
        keys = [_variables(scope) for scope in scopes]
        for _ in range(picks):
            if not open_.any():
                return
            (best,) = context.accountant.select(
                scores.among(open_), 1, rho * share / picks, Label("marginal selection", table)
            )
            index = int(np.flatnonzero(open_)[best])
            scope = scopes[index]
            (noisy,) = context.measure(table, [scope], rho * (1 - share) / picks, "marginal")
            if T("log", 0):
                print(
                    "  pick",
                    [str(t) for t in scope],
                    cells(scope),
                    round(scores.values[index] / ONE),
                    round(handicaps[index]),
                    round(sigma),
                    is_local(scope) and self.field.admits(scope, T("room", 0.25)),
                )
            self._keep(noisy, estimates[scope])
            # Until the next fit, scores overstate the error of marginals that overlap this one.
            own = {t.variable for t in scope if t.whose == "row" and not is_size(t)} - {POSITION}
            used.update(own)
            busy = {("row", name) for name, times in used.items() if times >= T("busy", 2)}
            open_ &= [len(key & keys[index]) < 2 and not key & busy for key in keys]

    def _keep(self, noisy: Marginal, expected: Floats) -> None:
        self.chosen.append(noisy.scope)
        counts_all = is_local(noisy.scope) or not (among_siblings(noisy.scope) or self._has_units())
        if counts_all:
            self.counted.append(noisy)
        if any(t.is_sibling and replace(t, whose="row") not in noisy.scope for t in noisy.scope):
            # It can be calibrated only while the sibling's variable comes before the row's.
            self.field.leading = [clique.variable for clique in self.field.tree()]
        if not self._take(shrink(noisy, expected) if T("shrink", 1) else noisy) and counts_all:
            for term in noisy.scope:
                if term.whose == "row" and not term.merged:
                    self.field.add(noisy.project((term,)))

    def _has_units(self) -> bool:
        return bool(
            self.draft.units
            or (self.draft.owner and self.draft.owner.owner and self.draft.owner.units)
        )

    def _take(self, marginal: Marginal) -> bool:
        """Put the marginal into the tree if there is room, and say whether there was."""
        scope = marginal.scope
        if is_local(scope) and (len(scope) == 1 or self.field.admits(scope, T("room", 0.25))):
            self.field.add(marginal)
            return True
        self.outside.append(replace(marginal, values=np.maximum(marginal.values, 0)))
        return False

    def _fit(self, iterations: int) -> None:
        if self.given and len(self.blank):
            # The owner's model has settled the given variables, and it costs nothing to ask it.
            scope = tuple(self.field.term(variable.name) for variable in self.given)
            counts = histograms(self.blank, [scope], self.context.poll)[scope]
            sigma = min((m.sigma for m in self.field.marginals.values()), default=1.0)
            values = counts * (self.total / max(counts.sum(), 1))
            self.field.marginals[scope] = Marginal(scope, values, sigma)
        degree = Tally(t.variable for m in self.outside for t in m.scope if t.whose == "row")
        self.field.sizes = dict(sorted(self.field.sizes.items(), key=lambda i: -degree[i[0]]))
        for name, size in self.field.sizes.items():
            if (scope := (Term(name, size),)) not in self.field.marginals:
                self.field.add(Marginal(scope, np.full(size, self.total / size), self.total))
        self.field.fit(self.context.backend, self.total, iterations)

    def _model(self) -> TableModel:
        given = {variable.name for variable in self.given}
        inside = [
            replace(marginal, values=self.field.fitted[scope])
            for scope, marginal in self.field.marginals.items()
        ]
        return TableModel(
            self.draft.units if self.owner else self.total,
            tuple(c for c in self.field.conditionals if c.clique.variable not in given),
            (*self.outside, *reversed(inside)),
            self.draft.grouping,
        )

    def _trial(self, model: TableModel) -> Rows:
        trial = replace(self.blank, codes=dict(self.blank.codes))
        self.tilts = fill(
            trial,
            model,
            self.context.backend,
            self.context.rng,
            self.tilts,
            (int(T("tsweeps", 3)),),
        )
        return trial

    def _given(self) -> list[Variable]:
        grouping = self.draft.grouping
        if grouping is None or self.draft.owner is None:
            return []
        latent = [v for v in self.draft.owner.variables if v.name in grouping.classes]
        return [
            replace(grouping.sizes.variable, name=GROUP),
            Variable(POSITION, grouping.positions, ordered=True),
            *(replace(variable, name=class_name(i)) for i, variable in enumerate(latent)),
        ]

    @cached_property
    def blank(self) -> Rows:
        """Rows for trial samples, with only the given variables."""
        draft, most = self.draft, int(T("trial", 32768))
        wanted = int(np.clip(2 * draft.mass, 256, most))
        if draft.grouping is None or self.owner is None:
            return Rows.grouped({}, np.full(wanted, -1, np.int32), None)
        # Cutting a large group short changes no weighted marginal: its members weigh more.
        owner = self.owner.trial()
        sizes = np.minimum(
            draw_sizes(draft.grouping.sizes, owner, self.context.rng), LINKED_SIBLINGS
        )
        unowned = min(draft.units / max(draft.mass, 1), 1)
        sizes = sizes[: np.searchsorted(np.cumsum(sizes), most * (1 - unowned), side="right")]
        owned = owner.weight[: len(sizes)][sizes > 0].sum(dtype=np.int64) / ONE
        units = (
            min(owned * unowned / (1 - unowned), most)
            if unowned < 1 and owned
            else wanted * unowned
        )
        return members(draft.grouping, owner, sizes, round(units))

    def _terms(self, variables: list[Variable]) -> list[Term]:
        fitted = self.field.fitted
        return [
            term
            for v in variables
            for term in resolutions(v, fitted.get((self.field.term(v.name),), np.ones(v.size)))
        ]

    def _candidates(self, sigma: float, *, late: bool) -> list[Scope]:
        context: list[Term] = []
        siblings: list[Whose] = []
        if (grouping := self.draft.grouping) and self.owner:
            weights = np.bincount(self.blank.codes[GROUP], self.blank.weight, self.given[0].size)
            context = [
                *resolutions(self.given[0], weights),
                *(self.field.term(v.name) for v in self.given[1:]),
            ]
            mine = {grouping.sizes.variable.name, *grouping.classes}
            context += [
                replace(t, whose="owner") for t in self.owner.terms if t.variable not in mine
            ]
            siblings = ["first", "previous"][: max(0, int(grouping.sizes.edges[-1]) - 2)]
        candidates = Candidates(self._terms(self.draft.variables), context, siblings)
        order = {clique.variable: index for index, clique in enumerate(self.field.tree())}
        most_cells = min(self.total / sigma * T("cells", 1), 5000)
        chosen = set(self.chosen)
        found = []
        for scopes, limit in (
            (candidates.pairs(order if late else None), T("npairs", 3000)),
            (candidates.extensions(self.chosen, fully=False), 300),
            (candidates.extensions(self.chosen, fully=True) if late else (), T("next", 1000)),
        ):
            fresh = [
                s
                for s in well_formed(scopes, most_cells)
                if s not in chosen and _drawable(s, order)
            ]
            kept = self.context.rng.permutation(len(fresh))[: int(limit)]
            found += [fresh[index] for index in kept]
        return list(dict.fromkeys(found))


def _drawable(scope: Scope, order: dict[str, int]) -> bool:
    last = max(order[term.variable] for term in scope if term.whose == "row")
    return all(order[term.variable] <= last for term in scope if term.is_sibling)


def _variables(scope: Scope) -> frozenset[tuple[str, str]]:
    return frozenset(("first" if t.is_sibling else t.whose, t.variable) for t in scope)


def _handicap(estimate: Floats, sigma: float, blur: float) -> float:
    """The error that measuring would leave. Noise counts less in cells that are nearly empty."""
    noise = sigma * (estimate + sigma / 8) / (estimate + sigma)
    return T("handicap", 0.8) * float(np.sqrt(noise**2 + blur * estimate).sum())


def _importance(scope: Scope) -> float:
    if any(is_size(term) for term in scope):
        return 1.0
    if among_siblings(scope):
        return T("isib", 0.6)
    return T("ilocal", 0.6) if is_local(scope) else T("icross", 0.6)
