"""The paper's preset: Algorithms 2 and 3 with the published constants."""

import math
from dataclasses import replace
from itertools import combinations, product

import numpy as np

from privlava_pg.arrays import Floats
from privlava_pg.graphical.marginals import SIZE, Scope, cells, class_name
from privlava_pg.graphical.tables import Grouping, TableModel
from privlava_pg.graphical.tree import Clique, Conditional
from privlava_pg.learn.classes import Classes
from privlava_pg.learn.context import Context, Draft
from privlava_pg.learn.field import Field
from privlava_pg.learn.grouping import measure_sizes
from privlava_pg.learn.privmrf import learn_observed, noisy_errors, some, useful_cells
from privlava_pg.learn.sizes import code_sizes
from privlava_pg.variables import Variable

_EM_ITERATIONS = 6  # T
_SELECTION_ROUNDS = 2  # T_C
_USEFULNESS = 20  # λ
_OBSERVED_SHARE, _EM_SHARE, _ERROR_SHARE = 0.2, 0.75, 0.05
_LATENT_SHARE = 0.8  # of EM's
_SIZE_QUANTILE = 0.99
_SIZES_SHARE = 0.02  # the paper takes that quantile from the data for nothing
_MOST_CODES = 12  # of a latent variable, for the junction tree's sake


def learn(context: Context, drafts: list[Draft]) -> dict[str, TableModel]:
    """Algorithm 3: tables from the bottom up, each with its children's classes as columns."""
    budget = context.accountant.remaining / sum(draft.need for draft in drafts)
    limits = {
        draft.name: _limit_groups(context, draft, budget * draft.need * _SIZES_SHARE)
        for draft in drafts
        if draft.owner
    }
    context.counter.truncate(limits)

    models: dict[str, TableModel] = {}
    sizes: dict[str, list[Conditional]] = {draft.name: [] for draft in drafts}
    for draft in reversed(drafts):
        context.working_on(draft.name, "selecting marginals", len(models) / len(drafts))
        waiting = sum(other.need for other in drafts if other.name not in models)
        rho = context.accountant.remaining * draft.need / waiting
        if draft.owner:
            conditionals, size = _learn_with_classes(context, draft, rho)
            sizes[draft.owner.name].append(size)
        else:
            conditionals = _learn_root(context, draft, rho)
        models[draft.name] = TableModel(
            draft.units, (*conditionals, *sizes[draft.name]), (), draft.grouping
        )
    return {draft.name: models[draft.name] for draft in drafts}


def _limit_groups(context: Context, draft: Draft, rho: float) -> int:
    """The most members that a group may have (τ): declared, or a noisy quantile."""
    owner = draft.owner
    assert owner is not None
    edges, weights, _ = measure_sizes(context, draft, rho)
    cumulative = np.cumsum(weights[1:])
    last = 1 + int(np.searchsorted(cumulative, _SIZE_QUANTILE * cumulative[-1]))
    limit = draft.max_children or int(edges[last + 1]) - 1
    weights = np.where(edges[:-1] <= limit, weights, 0)
    sizes = code_sizes(SIZE + draft.name, edges, weights, 0)
    draft.grouping = Grouping(owner.name, sizes, 1, ())
    context.counter.code_sizes(draft.name, sizes)
    mean_size = float(weights @ (edges[:-1] + edges[1:] - 1) / 2 / max(weights.sum(), 1e-9))
    draft.truncated_mass = ((owner.truncated_mass or owner.mass) * mean_size + draft.units) / limit
    return limit


def _learn_root(context: Context, draft: Draft, rho: float) -> tuple[Conditional, ...]:
    field = Field(draft.variables)
    if not draft.variables or context.signal(draft.mass, rho) < len(draft.variables) ** 0.5:
        return field.independent()
    learn_observed(context, draft.name, field, draft.mass, rho)
    return field.conditionals


def _learn_with_classes(
    context: Context, draft: Draft, rho: float
) -> tuple[tuple[Conditional, ...], Conditional]:
    """Algorithm 2. Returns the members' model, and the owner's model of the group's size."""
    owner, grouping, total = draft.owner, draft.grouping, max(draft.truncated_mass, 1.0)
    assert owner is not None
    assert grouping is not None
    count, size = len(draft.variables), grouping.sizes.variable
    by_size = np.bincount(grouping.sizes.codes, grouping.sizes.weights) + 1e-12
    by_size[0] += not grouping.sizes.weights.any()
    if not count or context.signal(total, rho) < count**0.5:
        return Field(draft.variables).independent(), _size_model(size, [], by_size)

    # Every latent marginal gets the same noise in every iteration.
    added = math.ceil(count / 4)
    marginals = [2 * count + 1] * _EM_ITERATIONS
    marginals += [2 * count + 1 + added * (i + 1) for i in range(_SELECTION_ROUNDS)]
    costs = [rho * _EM_SHARE * each / sum(marginals) for each in marginals]
    sigma = context.accountant.sigma(rho * _EM_SHARE * _LATENT_SHARE / sum(marginals))
    most_cells = useful_cells(total, sigma, _USEFULNESS)
    widest = max(variable.size for variable in draft.variables)
    codes = int(np.clip(min(most_cells / widest, math.sqrt(most_cells)), 1, _MOST_CODES))

    latent = [Variable(f"class {number}:{draft.name}", codes) for number in (1, 2)]
    names = [class_name(index) for index in range(len(latent))]
    field = Field([*(Variable(name, codes) for name in names), *draft.variables], names)
    learn_observed(context, draft.name, field, total, rho * _OBSERVED_SHARE, room=1 / codes**2)
    classes = Classes(context, draft, field, latent)
    classes.include(classes.terms)
    for variable, term in product(draft.variables, classes.terms):
        classes.include((term, field.term(variable.name)), at_random=True)
    for number, cost in enumerate(costs):
        if number >= _EM_ITERATIONS:
            _select_latent(context, draft, field, classes, added, most_cells, rho * _ERROR_SHARE)
        classes.iterate(total, cost)

    draft.grouping = replace(grouping, classes=tuple(variable.name for variable in latent))
    owner.variables += latent
    observed = tuple(c for c in field.conditionals if c.clique.variable not in names)
    possible = (by_size > 1e-6)[:, None, None]
    return observed, _size_model(size, latent, classes.size_given_class * possible)


def _select_latent(
    context: Context,
    draft: Draft,
    field: Field,
    classes: Classes,
    count: int,
    most_cells: float,
    rho: float,
) -> None:
    """Add the latent marginals whose observed part the model gets most wrong."""
    terms = sorted(field.term(variable.name) for variable in draft.variables)
    latents: list[Scope] = [classes.terms[:1], classes.terms[1:], classes.terms]
    observed: list[Scope] = [*combinations(terms, 1), *combinations(terms, 2)]
    useful = [
        (*latent, *scope)
        for latent, scope in product(latents, observed)
        if cells(latent) * cells(scope) <= most_cells and (*latent, *scope) not in field.marginals
    ]
    candidates = {
        tuple(term for term in scope if term not in classes.terms): scope
        for scope in some(context, useful)
    }
    if not candidates:
        return
    scopes = list(candidates)
    errors = noisy_errors(
        context, draft.name, field, scopes, draft.truncated_mass, rho / _SELECTION_ROUNDS
    )
    wanted = len(classes.scopes) + count
    for index in np.argsort(-errors):
        if len(classes.scopes) < wanted and field.admits(candidates[scopes[index]]):
            classes.include(candidates[scopes[index]])


def _size_model(size: Variable, latent: list[Variable], weights: Floats) -> Conditional:
    table = np.moveaxis(weights / weights.sum(0), 0, -1)
    return Conditional(Clique(size.name, tuple(variable.name for variable in latent)), table)
