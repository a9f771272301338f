"""Conditional sampling on a junction tree, one variable at a time, calibrated to targets.

The tree cannot hold a marginal with the owner's or a sibling's variables, nor one that would
make a clique too large. Such a marginal tilts the conditional of its last variable instead.
"""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import NamedTuple

import jax
import numpy as np

from privlava_pg.arrays import Codes, Floats, Ints, totals
from privlava_pg.backend.calibration import CONTEXTS, LANES, STEPS, Column, Echoes, draw, rake
from privlava_pg.graphical.batch import Batch, Tilts
from privlava_pg.graphical.marginals import (
    SIBLINGS,
    Marginal,
    Scope,
    Term,
    among_siblings,
    cells,
    is_size,
    shape,
)
from privlava_pg.graphical.rows import LINKED_SIBLINGS, Rows
from privlava_pg.graphical.tree import MAX_CLIQUE_CELLS, Conditional
from privlava_pg.noise.figures import ONE

WIDTHS = (3, 6, 13, 32, 96, 256)
DEPTHS = (32, 64)
"""A variable's codes are padded to one of the widths, and its factors to one of the depths."""

SWING = 0.06
"""Past this L1 error in a variable's shares, raking is suspected of swinging."""


class _Pass(NamedTuple):
    """The factors to rake before a draw, and for how many sweeps."""

    start: int
    stop: int
    sweeps: int


@dataclass(frozen=True)
class _Factor:
    """A marginal, seen from the variable that is being drawn."""

    term: Term
    context: Scope
    target: Marginal | None = None  # without one, the factor only evens out sampling error

    @property
    def echo(self) -> Term | None:
        """A sibling's term for the same variable, which is drawn in the same pass."""
        return next(
            (t for t in self.context if t.is_sibling and t.variable == self.term.variable), None
        )


def _depth(factors: list[_Factor]) -> int:
    return next(depth for depth in DEPTHS if depth >= len(factors))


def sample_all(batches: Sequence[Batch]) -> tuple[list[dict[str, Codes]], Tilts]:
    """Each batch's codes, and the mean of their tilts. Each batch has a thread."""
    with ThreadPoolExecutor(len(batches)) as pool:
        codes, tilts = zip(*pool.map(sample, batches), strict=True)
    return list(codes), {key: np.mean([each[key] for each in tilts], axis=0) for key in tilts[0]}


def sample(batch: Batch) -> tuple[dict[str, Codes], Tilts]:
    sampler = _Sampler(batch)
    for conditional in batch.conditionals:
        sampler.draw(conditional)
    return {name: sampler.rows.codes[name] for name in sampler.drawn}, sampler.tilts


class _Sampler:
    def __init__(self, batch: Batch):
        self.batch = batch
        self.rng = np.random.default_rng(batch.seed)
        self.rows = Rows(dict(batch.given), batch.position, batch.position, batch.weights[0])
        self.drawn: list[str] = []
        self.tilts = dict(batch.tilts)
        # Tilts are kept by scope, so two targets of one scope would be given each other's.
        self.waiting = list({target.scope: target for target in batch.targets}.values())

        # Members that depend on each other follow one another down a lane.
        index = np.arange(len(batch.position))
        behind = np.where(batch.position < LINKED_SIBLINGS, batch.position, 0)
        lane, step = np.divmod(index - behind, -(-len(index) // LANES))
        step += behind
        self.place = step * LANES + lane
        self.steps = np.int32(step.max() + 1)
        self.weights = jax.device_put(self._laid(batch.weights / ONE + 1e-12, np.float32))
        self.behind = jax.device_put(self._laid(behind, np.int32))

    def draw(self, conditional: Conditional) -> None:
        name, size = conditional.clique.variable, conditional.table.shape[-1]
        self.rows.codes[name] = np.zeros(len(self.rows), np.uint8)
        self.drawn.append(name)
        factors = self._factors(conditional)
        if size == 1:
            return
        width = next(width for width in WIDTHS if width >= size)
        raked = [factor for factor in factors if factor.target]
        tilts = np.zeros((_depth(factors), CONTEXTS, width), np.float32)
        for index, factor in enumerate(factors):
            if factor.target and (known := self.tilts.get((name, factor.target.scope))) is not None:
                tilts[index, : len(known), :size] = known
        column = self._column(conditional, factors, width)
        echoes = self._echoes(factors, width)
        crowds = self._crowds(factors, np.asarray(column.contexts))

        plain = sum(factor.echo is None for factor in raked)
        counts = np.array([len(raked), len(factors)], np.int32)

        def run(passes: list[_Pass], tilts: Floats) -> tuple[Floats, Codes]:
            for start, stop, sweeps in passes:
                if stop > start and sweeps:
                    settled = column
                    if stop > plain:
                        contexts = jax.device_put(self._contexts(factors, echoed=True))
                        settled = column._replace(contexts=contexts)
                    span = np.array([start, stop], np.int32)
                    tilts = rake(settled, tilts, span, np.int32(sweeps))
                uniforms = self.rng.uniform(1e-7, 1 - 1e-6, (STEPS, LANES)).astype(np.float32)
                codes = draw(column, tilts, counts, echoes, crowds, uniforms)
                self.rows.codes[name] = np.asarray(codes).ravel()[self.place].astype(np.uint8)
            return tilts, self.rows.codes[name]

        tilts, codes = run(self._passes(raked, plain), tilts)
        # Raking holds the siblings' codes fixed, so it mends an error by moving the first members
        # alone. Siblings that are much alike then follow, and it comes back reversed and larger.
        # Echoes never tilt a first member, so raking them on their own cannot swing.
        if self.batch.sweeps and plain < len(raked) and (error := self._error(raked)) > SWING:
            apart = [_Pass(0, plain, self.batch.sweeps), *[_Pass(plain, len(raked), 3)] * 3]
            steady, _ = run(apart, np.zeros_like(tilts))
            if self._error(raked) < error / 2:
                tilts = steady
            else:
                self.rows.codes[name] = codes
        for factor, table in zip(raked, np.asarray(tilts), strict=False):
            assert factor.target is not None
            self.tilts[name, factor.target.scope] = table[: cells(factor.context), :size].copy()

    def _passes(self, raked: list[_Factor], plain: int) -> list[_Pass]:
        sweeps = self.batch.sweeps
        if not sweeps or plain == len(raked):
            return [_Pass(0, plain, sweeps)]
        # An echo's contexts come from the draw before, so it takes a few draws to settle.
        warm = all((f.term.variable, f.target.scope) in self.tilts for f in raked if f.target)
        again = [_Pass(0, len(raked), (sweeps + 1) // 2)]
        return [_Pass(0, plain, 0 if warm else 2), *again * (2 if sweeps > 4 else 1)]

    def _error(self, factors: list[_Factor]) -> float:
        """The L1 distance between the codes' shares as they are drawn and the one-way target."""
        for factor in factors:
            if factor.target and not factor.context and not factor.term.merged:
                drawn = totals(self.rows.term(factor.term), self.rows.weight, factor.term.size)
                wanted = factor.target.values
                excess = drawn / (drawn.sum() + 1e-9) - wanted / (wanted.sum() + 1e-9)
                return float(np.abs(excess).sum())
        return 0.0

    def _factors(self, conditional: Conditional) -> list[_Factor]:
        """The targets that this variable completes, echoes last, and then those to even out."""
        name, size = conditional.clique.variable, conditional.table.shape[-1]
        factors, waiting = [], []
        for target in self.waiting:
            if any(
                t.variable not in self.rows.codes
                for t in target.scope
                if t.whose in ("row", *SIBLINGS)
            ):
                waiting.append(target)
                continue
            term = next((t for t in target.scope if (t.whose, t.variable) == ("row", name)), None)
            context = tuple(other for other in target.scope if other != term)
            if term and cells(context) < CONTEXTS:
                factors.append(_Factor(term, context, target))
        self.waiting = waiting
        # The smaller a marginal, the better it was measured, so it is kept and has the later word.
        kept = sorted(factors, key=lambda f: cells(f.context) * f.term.size)[: DEPTHS[-1]]
        factors = sorted(kept, key=lambda f: (f.echo is not None, -cells(f.context)))

        separator = tuple(map(Term, conditional.clique.separator, conditional.table.shape))
        leading = [
            (Term(other, int(self.rows.codes[other].max()) + 1),)
            for other in self.rows.codes
            if other != name and is_size(Term(other, 0))
        ]
        covered = [factor.context for factor in factors if not factor.term.merged]
        for context in (separator, *leading):
            if cells(context) < CONTEXTS and context not in covered:
                covered.append(context)
                factors.append(_Factor(Term(name, size), context))
        return factors[: DEPTHS[-1]] or [_Factor(Term(name, size), ())]

    def _column(self, conditional: Conditional, factors: list[_Factor], width: int) -> Column:
        size = conditional.table.shape[-1]
        table = np.zeros((max(4 * MAX_CLIQUE_CELLS // width, 1024), width), np.float32)
        flat = conditional.table.reshape(-1, size)
        table[: len(flat), :size] = flat
        separator = tuple(map(Term, conditional.clique.separator, conditional.table.shape))

        depth = _depth(factors)
        weighing = np.zeros(depth, np.int32)
        merging = np.zeros((depth, width, width), np.float32)
        targets = np.zeros((depth, CONTEXTS, width), np.float32)
        trust = np.zeros((depth, CONTEXTS, 1), np.float32)
        for index, factor in enumerate(factors):
            if factor.target is None:
                continue
            scope, term = factor.target.scope, factor.term
            weighing[index] = among_siblings(scope)
            merging[index, np.arange(size), term.recode(np.arange(size))] = 1
            values = np.moveaxis(factor.target.values, scope.index(term), -1).reshape(-1, term.size)
            mass = values.sum(1, keepdims=True) + 1e-9
            targets[index, : len(values), : term.size] = values / mass
            trust[index, : len(values)] = mass**2 / (mass**2 + term.size * factor.target.sigma**2)
        entries = self._laid(self._cell(separator), np.int32)
        contexts = self._contexts(factors, echoed=False)
        rows = (table, entries, contexts, self.steps, self.weights)
        return Column(*jax.device_put((*rows, weighing, merging, targets, trust)))

    def _contexts(self, factors: list[_Factor], *, echoed: bool) -> Ints:
        """Each row's context in each factor. Unless `echoed`, an echo counts as code 0."""
        contexts = np.zeros((_depth(factors), STEPS * LANES), np.int32)
        for index, factor in enumerate(factors):
            contexts[index, self.place] = self._cell(
                factor.context, None if echoed else factor.echo
            )
        return contexts.reshape(-1, STEPS, LANES)

    def _cell(self, scope: Scope, skipped: Term | None = None) -> Ints:
        cell = np.zeros(len(self.rows), np.int32)
        missing = np.zeros(len(self.rows), bool)
        for term in scope:
            codes = self.batch.ancestors.get(term)
            codes = self.rows.term(term) if codes is None else codes
            missing |= codes == term.size
            cell *= term.size
            if term != skipped:
                cell += codes
        cell[missing] = CONTEXTS - 1
        return cell

    def _echoes(self, factors: list[_Factor], width: int) -> Echoes:
        depth = _depth(factors)
        which, offsets = np.zeros(depth, np.int32), np.zeros((depth, width), np.int32)
        for index, factor in enumerate(factors):
            if echo := factor.echo:
                codes = echo.recode(np.arange(len(echo.merged) or echo.size)).astype(np.int32)
                later = factor.context[factor.context.index(echo) + 1 :]
                which[index] = SIBLINGS.index(echo.whose)
                offsets[index, : len(codes)] = codes * cells(later)
        return Echoes(self.behind, *jax.device_put((which[:, None], offsets)))

    def _crowds(self, factors: list[_Factor], contexts: Ints) -> Floats:
        """A debt is spread over about a step for each factor, or together they would overshoot."""
        crowds = np.zeros((_depth(factors), CONTEXTS), np.float32)
        for index, factor in enumerate(factors):
            rows = np.bincount(contexts[index].ravel()[self.place], minlength=CONTEXTS)
            crowds[index] = rows * (len(factors) / self.steps)
            if echo := factor.echo:  # its code is not known yet, so assume the whole crowd
                grid = crowds[index, : cells(factor.context)].reshape(shape(factor.context))
                grid[:] = grid.sum(factor.context.index(echo), keepdims=True)
        return crowds

    def _laid(self, values: Ints | Floats, dtype: type) -> np.ndarray:
        laid: np.ndarray = np.zeros((*values.shape[:-1], STEPS * LANES), dtype)
        laid[..., self.place] = values
        return laid.reshape(*values.shape[:-1], STEPS, LANES)
