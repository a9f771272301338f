"""The default preset's model of one table: select by noisy max, measure, fit, and again."""

import math
from collections import Counter as Tally
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np

from privlava_pg.arrays import Floats
from privlava_pg.graphical.batch import Tilts
from privlava_pg.graphical.estimates import Estimate
from privlava_pg.graphical.histograms import histograms
from privlava_pg.graphical.marginals import (
    GROUP,
    POSITION,
    SIBLINGS,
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
        pairs = count * (
            count / 2 + (len(self.draft.owner.variables) + 3 if self.draft.owner else 0)
        )
        signal = self.context.signal(self.total, rho)
        picks = int(
            min(
                pairs + 2,
                T("cap", 160),
                T("picks", 0.28) * signal**0.5 * pairs**0.25,
                (signal / 30) ** 2,
            )
        )
        rounds = min(int(T("rounds", 6)), math.ceil(picks / 2))
        for number in range(rounds):
            self._fit(int(T("its", 150)))
            size = picks * (number + 1) // rounds - picks * number // rounds
            self._round(
                size, rho * size / picks, number / max(rounds - 1, 1) if rounds > 1 else 0.3
            )
        self._fit(int(T("lastits", 500)))
        model = self._model()
        return Learnt(model, cache(lambda: self._trial(model)), self._terms(self.draft.variables))

    def skip(self) -> Learnt:
        """The model of a table that has too few units to select marginals for."""
        given = {variable.name for variable in self.given}
        conditionals = tuple(c for c in self.field.independent() if c.clique.variable not in given)
        model = TableModel(self.draft.units, conditionals, (), self.draft.grouping)
        return Learnt(model, cache(lambda: self._trial(model)), [])

    def _round(self, picks: int, rho: float, progress: float) -> None:
        context, table = self.context, self.draft.name
        share = T("select0", 0.05) + T("select", 0.2) * progress
        sigma = context.accountant.sigma(rho * (1 - share) / picks)
        scopes = self._candidates(sigma, progress)
        if not scopes:
            return
        trial = self._trial(self._model())
        total, mass = self.total, max(int(trial.weight.sum(dtype=np.int64)), 1)
        counts = histograms(trial, scopes, context.poll)
        # The variance that the trial's own sampling adds to a cell, for each unit in the cell.
        blur = total * float(np.square(trial.weight, dtype=float).sum()) / mass**2
        estimates = {s: _estimate(s, counts[s] * (total / mass), total) for s in scopes}
        scores = context.counter.errors(table, estimates)
        importance = np.array([_importance(scope) for scope in scopes])
        handicaps = importance * [_handicap(e, sigma, blur) for e in estimates.values()]
        spread = context.accountant.sigma(
            rho * share / picks, float((scores.sensitivities * importance).max())
        )
        handicaps -= T("prior", 1) * spread * _log_prior(estimates, total)
        overlap = Overlap(scopes)
        for _ in range(min(picks, len(scopes))):
            weights = importance * overlap.discounts()
            (best,) = context.accountant.select(
                scores.weighed(weights, handicaps),
                1,
                rho * share / picks,
                Label("marginal selection", table),
            )
            index = int(np.flatnonzero(weights)[best])
            scope = scopes[index]
            (noisy,) = context.measure(table, [scope], rho * (1 - share) / picks, "marginal")
            if T("log", 0):
                print(
                    "  pick",
                    [str(t) for t in scope],
                    cells(scope),
                    round(scores.values[index] / ONE),
                    round(handicaps[index]),
                    round(weights[index], 2),
                    is_local(scope) and self.field.admits(scope, T("room", 0.25)),
                )
            self._keep(noisy, estimates[scope].values)
            overlap.pick(index)
        if T("log", 0):
            print("--", round(sigma), len(scopes))

    def _keep(self, noisy: Marginal, expected: Floats) -> None:
        self.chosen.append(noisy.scope)
        own = {term.variable for term in noisy.scope if term.whose == "row"}
        counts_all = is_local(noisy.scope) or not (among_siblings(noisy.scope) or self._has_units())
        if counts_all:
            self.counted.append(noisy)
        if any(t.is_sibling and t.variable not in own for t in noisy.scope):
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

    def _candidates(self, sigma: float, progress: float) -> list[Scope]:
        weights_of = {
            v.name: self.field.fitted[self.field.term(v.name),] for v in self.draft.variables
        }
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
            largest = int(grouping.sizes.edges[-1]) - 1
            siblings = (
                []
                if largest < 2 or progress < 0.3
                else ["first"]
                if largest == 2
                else list(SIBLINGS)
            )
            if progress == 0:
                context = [term for term in context if term.whose == "row"]
        candidates = Candidates(self._terms(self.draft.variables), context, siblings, weights_of)
        order = {clique.variable: index for index, clique in enumerate(self.field.tree())}
        late = progress > 0.5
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


class Overlap:
    """Until the next fit, scores overstate the error of marginals that overlap those just picked."""

    def __init__(self, scopes: list[Scope]):
        keys = [[("first" if t.is_sibling else t.whose, t.variable) for t in s] for s in scopes]
        names = {
            key: index for index, key in enumerate(dict.fromkeys(k for ks in keys for k in ks))
        }
        self._holds = np.zeros((len(scopes), len(names)), np.float32)
        for row, ks in enumerate(keys):
            self._holds[row, [names[key] for key in ks]] = 1
        self._own = np.array(
            [
                whose == "row" and name not in (GROUP, POSITION) and not name.startswith("size:")
                for whose, name in names
            ]
        )
        self._component = np.arange(len(names))
        self._factors = np.ones(len(scopes))
        self._linked = np.zeros(len(scopes), bool)

    def discounts(self) -> Floats:
        return self._factors * np.where(self._linked, T("linked", 0.5), 1)

    def pick(self, index: int) -> None:
        held = self._holds[index]
        self._factors *= np.where(self._holds @ held > 1, T("twin", 0.3), 1)
        self._factors *= T("busy", 0.85) ** (self._holds @ (held * self._own))
        self._factors[index] = 0
        joined = np.isin(self._component, self._component[held > 0])
        self._component[joined] = self._component[joined].min()
        self._linked |= self._holds @ joined.astype(np.float32) > 1


def _handicap(estimate: Estimate, sigma: float, blur: float) -> float:
    """The error that measuring would leave, which is less in cells that are nearly empty."""
    values = estimate.values
    noise = sigma * (values + sigma / 8) / (values + sigma)
    return T("handicap", 0.7) * float((estimate.emphasis * np.sqrt(noise**2 + blur * values)).sum())


def _log_prior(estimates: dict[Scope, Estimate], total: float) -> Floats:
    """Keeps the many unlikely candidates from winning by noise alone.

    Each kind of marginal gets the same prior mass. Within a kind, more goes to those whose
    variables already depend on each other by way of others.
    """
    kinds = [
        (
            len(scope) > 2,
            any(map(is_size, scope)),
            is_local(scope),
            among_siblings(scope),
            len({t.variable for t in scope}) < len(scope),
        )
        for scope in estimates
    ]
    odds = np.array([(_dependence(e.values) + 0.03) ** 2 for e in estimates.values()])
    kind = np.unique(kinds, axis=0, return_inverse=True)[1]
    return np.log(odds / np.bincount(kind, odds)[kind])


def _dependence(values: Floats) -> float:
    """The total variation distance from independence, for the axis that is least dependent."""
    joint = values / (values.sum() + 1e-9)
    axes = range(joint.ndim)
    return min(
        float(
            np.abs(
                joint
                - joint.sum(axis, keepdims=True)
                * joint.sum(tuple(a for a in axes if a != axis), keepdims=True)
            ).sum()
        )
        / 2
        for axis in axes[joint.ndim == 2 :]
    )


def _estimate(scope: Scope, values: Floats, total: float) -> Estimate:
    emphasis = (1 + values / (T("floor", 0.05) * total)) ** -T("emph", 0.5)
    drawn = (
        ()
        if is_local(scope)
        else tuple(
            i
            for i, t in enumerate(scope)
            if t.whose == "row" and t.variable not in (GROUP, POSITION, class_name(0))
        )
    )
    return Estimate(values, emphasis, drawn)


def _importance(scope: Scope) -> float:
    if any(is_size(term) for term in scope):
        return 1.0 if is_local(scope) else 0.5
    if among_siblings(scope):
        return T("isib", 0.5)
    return T("ilocal", 0.5) if is_local(scope) else T("icross", 0.5)
