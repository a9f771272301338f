"""The single-table model that the paper takes from PrivMRF (Cai, Lei, Wei and Xiao, 2021)."""

import math
from collections.abc import Mapping, Sequence
from itertools import combinations

import numpy as np

from privlava_pg.arrays import Floats
from privlava_pg.graphical.estimates import Estimate
from privlava_pg.graphical.histograms import histograms
from privlava_pg.graphical.marginals import Scope, Term, cells
from privlava_pg.graphical.rows import Rows
from privlava_pg.graphical.tables import TableModel
from privlava_pg.graphical.tree import Clique, is_tractable, junction_tree
from privlava_pg.learn.context import Context
from privlava_pg.learn.field import Field
from privlava_pg.noise.figures import ONE, Label
from privlava_pg.sample.tables import fill

CANDIDATES = 400
FIT_ITERATIONS = 300
_USEFULNESS = 6
_REFINEMENTS_A_VARIABLE = 0.8
_MOST_FITS = 20
_WIDEST = 4
_TRIAL_ROWS = 1 << 15


def useful_cells(total: float, sigma: float, usefulness: float) -> float:
    """The most cells that keep the mean count `usefulness` times above the mean noise."""
    return total / (usefulness * math.sqrt(2 / math.pi) * sigma)


def learn_observed(
    context: Context, table: str, field: Field, total: float, rho: float, room: float = 1.0
) -> None:
    """Choose, measure and fit marginals over the field's variables.

    A tenth of `rho` scores pairs, a tenth scores errors, and the rest measures marginals.
    `room` is the share of the size limits that the graph may take.
    """
    terms = [field.term(name) for name in field.sizes if name not in field.leading]
    refinements = int(_REFINEMENTS_A_VARIABLE * len(terms))
    each = 0.8 * rho / (len(terms) + refinements)
    most_cells = useful_cells(total, context.accountant.sigma(each), _USEFULNESS)

    scores = _pair_scores(context, table, terms, 0.1 * rho)
    tree = _grow_graph({term.variable: term.size for term in terms}, scores, room)
    useful = _useful_marginals(tree, field, most_cells)
    initial = list(dict.fromkeys(_best_for(term, useful, scores, total) for term in terms))
    for marginal in context.measure(table, initial, each * len(terms), "marginal"):
        field.add(marginal)
    field.fit(context.backend, total, FIT_ITERATIONS)

    # One marginal a fit, as published, unless the table is so wide that fits must be shared.
    fits = min(refinements, _MOST_FITS)
    for number in range(fits):
        count = len(range(number, refinements, fits))
        scopes = some(context, [scope for scope in useful if scope not in field.marginals])
        if not scopes:
            break
        errors = noisy_errors(context, table, field, scopes, total, 0.1 * rho / fits)
        worst = [scopes[index] for index in np.argsort(-errors)[:count]]
        for marginal in context.measure(table, worst, each * count, "marginal"):
            field.add(marginal)
        field.fit(context.backend, total, FIT_ITERATIONS)


def some(context: Context, scopes: Sequence[Scope]) -> list[Scope]:
    return [scopes[index] for index in context.rng.permutation(len(scopes))[:CANDIDATES]]


def noisy_errors(
    context: Context, table: str, field: Field, scopes: Sequence[Scope], total: float, rho: float
) -> Floats:
    """Each marginal's L1 distance from the model's, as a sample of the model shows that."""
    rows = int(np.clip(8 * total, 256, _TRIAL_ROWS))
    trial = Rows.grouped({}, np.full(rows, -1, np.int32), None)
    fill(trial, TableModel(rows, field.conditionals), context.backend, context.rng, {}, ())
    counts = histograms(trial, scopes, context.poll)
    estimates = {scope: Estimate(counts[scope] * (total / rows / ONE)) for scope in scopes}
    exact = context.counter.all_errors(table, estimates)
    return context.accountant.gaussian(exact, rho, Label("marginal errors", table)).values


def _pair_scores(context: Context, table: str, terms: list[Term], rho: float) -> dict[Scope, float]:
    pairs: list[Scope] = list(combinations(sorted(terms), 2))
    if not pairs:
        return {}
    exact = context.counter.dependences(table, pairs)
    noisy = context.accountant.gaussian(exact, rho, Label("pair scores", table))
    return dict(zip(pairs, np.maximum(noisy.values, 0).tolist(), strict=True))


def _grow_graph(
    sizes: Mapping[str, int], scores: Mapping[Scope, float], room: float
) -> tuple[Clique, ...]:
    """Add edges from the strongest down, while the triangulated graph keeps within its limits."""
    edges: list[list[str]] = []
    for pair in sorted(scores, key=lambda pair: -scores[pair])[: min(8 * len(sizes), 600)]:
        edge = [term.variable for term in pair]
        if is_tractable(junction_tree(sizes, [*edges, edge]), sizes, room):
            edges.append(edge)
    return junction_tree(sizes, edges)


def _useful_marginals(tree: Sequence[Clique], field: Field, most_cells: float) -> list[Scope]:
    found = (
        tuple(sorted(map(field.term, (*others, clique.variable))))
        for clique in tree
        for width in range(1, _WIDEST)
        for others in combinations(clique.separator, width)
    )
    return [scope for scope in found if cells(scope) <= most_cells]


def _best_for(
    term: Term, useful: list[Scope], scores: Mapping[Scope, float], total: float
) -> Scope:
    """The marginal whose other variables say much about `term` and little about each other."""

    def merit(scope: Scope) -> float:
        relevance = sum(scores[pair] for pair in combinations(scope, 2) if term in pair)
        redundancy = sum(scores[pair] for pair in combinations(scope, 2) if term not in pair)
        return relevance / math.sqrt(len(scope) - 1 + 2 * redundancy / total)

    return max((scope for scope in useful if term in scope), key=merit, default=(term,))
