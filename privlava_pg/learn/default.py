"""The default preset: weights, cheap EM, and selection by noisy max."""

from dataclasses import replace

import numpy as np

from privlava_pg.arrays import totals
from privlava_pg.graphical.groups import Order
from privlava_pg.graphical.marginals import SIZE, Marginal, Term, class_name
from privlava_pg.graphical.tables import Grouping, TableModel
from privlava_pg.learn.classes import Classes
from privlava_pg.learn.context import Context, Draft
from privlava_pg.learn.field import Field
from privlava_pg.learn.grouping import measure_sizes
from privlava_pg.learn.opening import measure_opening
from privlava_pg.learn.selection import Learnt, Selection
from privlava_pg.learn.sizes import code_sizes
from privlava_pg.noise.figures import Label
from privlava_pg.variables import Variable

MOST_CLASSES = 8
POSITIONS = 4
SIGNAL_FOR_GROUPS = 350
"""Where their usual share gives the owners less signal than this, group sizes get a larger one."""

_MOST_BOOST = 5
_SIZES_SHARE, _EM_SHARE, _ORDER_SHARE = 0.05, 0.15, 0.005  # of a table's budget
_EM_ROUNDS = (1, 1, 1, 2)  # by cost: the last round's marginals stay in the model
_LEAST_SIGNAL = 40
"""A table must weigh this many times the noise that its whole budget leaves, to get a model."""


def learn(context: Context, drafts: list[Draft]) -> dict[str, TableModel]:
    """`drafts` lists owners first."""
    budget = context.accountant.remaining / sum(draft.need for draft in drafts)
    for draft in drafts:
        context.working_on(draft.name, "sizing groups", 0)
        if draft.owner:
            _learn_sizes(context, draft, budget * draft.need * _SIZES_SHARE)
    # Long tails may have cost more, and the steps below must leave some for selection.
    budget = context.accountant.remaining / sum(draft.need for draft in drafts)
    for draft in drafts:
        measure_opening(context, draft, budget * draft.need)
    modelled = [d for d in drafts if context.signal(d.mass, budget * d.need) >= _LEAST_SIGNAL]
    grouped = [d for d in modelled if d.grouping and d.grouping.sizes.largest > 1]
    for draft in reversed(grouped):
        context.working_on(draft.name, "finding latent classes", 0.05)
        _learn_classes(context, draft, budget * draft.need * _EM_SHARE)
    # Members are sorted once they have all their variables, so that those that tie are alike.
    for draft in grouped:
        _order_groups(context, draft, budget * draft.need * _ORDER_SHARE)

    learnt: dict[str, Learnt] = {}
    waiting = {draft.name: draft.pairs**0.5 for draft in modelled if draft.variables}
    for number, draft in enumerate(drafts):
        context.working_on(draft.name, "selecting marginals", 0.15 + 0.85 * number / len(drafts))
        selection = Selection(context, draft, learnt[draft.owner.name] if draft.owner else None)
        if draft.name in waiting:
            share = waiting[draft.name] / sum(waiting.values())
            learnt[draft.name] = selection.run(context.accountant.remaining * share)
            del waiting[draft.name]
        else:
            learnt[draft.name] = selection.skip()
    return {name: each.model for name, each in learnt.items()}


def _learn_sizes(context: Context, draft: Draft, rho: float) -> None:
    """Make the size of a group a variable of its owner."""
    owner = draft.owner
    assert owner is not None
    # Heavy noise hides all but the commonest sizes, and every join suffers from that.
    boost = SIGNAL_FOR_GROUPS / max(context.signal(owner.mass, rho), 1)
    edges, weights, sigma = measure_sizes(context, draft, rho, min(max(boost, 1), _MOST_BOOST))
    least = min(6 * sigma, weights.sum() / 20)
    sizes = code_sizes(SIZE + draft.name, edges, weights, least)
    draft.grouping = Grouping(owner.name, sizes, 1, ())
    context.counter.code_sizes(draft.name, sizes)
    variable, by_code = sizes.variable, totals(sizes.codes, sizes.weights)
    owner.variables.append(variable)
    owner.measured.append(Marginal((Term(variable.name, variable.size),), by_code, sigma))
    owner.closed[variable.name] = np.flatnonzero(by_code == 0).tolist() if by_code.any() else [1]


def _order_groups(context: Context, draft: Draft, rho: float) -> None:
    """Sort each group by its counter, or with its head first if some code marks one."""
    assert draft.grouping is not None
    shares = {
        m.scope[0].variable: (p := np.maximum(m.values, 0) + 1e-9) / p.sum()
        for m in sorted(draft.measured, key=lambda m: -m.sigma)
        if len(m.scope) == 1 and m.scope[0].size <= 32
    }
    variable, leader = draft.counter, 0
    if variable is None and shares:
        scores = context.counter.leader_scores(draft.name, shares, draft.mass / 20)
        (best,) = context.accountant.select(scores, 1, rho, Label("group order", draft.name))
        options = [(name, code) for name, p in shares.items() for code in range(len(p))]
        if best < len(options):
            variable, leader = options[best]
    positions = min(POSITIONS, draft.grouping.sizes.largest) if variable else 1
    draft.grouping = replace(draft.grouping, positions=positions)
    salt = int(context.rng.integers(2**62))
    context.counter.arrange(draft.name, Order(variable, leader, positions, salt))


def _learn_classes(context: Context, draft: Draft, rho: float) -> None:
    assert draft.owner is not None
    assert draft.grouping is not None
    # Each class must stand out from the noise of EM's many marginals.
    noises = (sum(_EM_ROUNDS) * max(len(draft.variables), 1)) ** 0.5
    count = min(MOST_CLASSES, int(context.signal(draft.mass, rho) / noises / 12))
    # In a pair, the first sibling's variables say all that a class could.
    if count < 2 or not draft.variables or draft.grouping.sizes.largest <= 2:
        return
    latent = Variable(f"class:{draft.name}", count)
    field = Field([Variable(class_name(0), count), *draft.variables], [class_name(0)], draft.closed)
    for marginal in draft.measured:
        if len(marginal.scope) == 1:
            field.add(marginal)
    classes = Classes(context, draft, field, [latent])
    for variable in draft.variables:
        classes.include((*classes.terms, field.term(variable.name)), at_random=True)
    for weight in _EM_ROUNDS:
        classes.iterate(draft.mass, rho * weight / sum(_EM_ROUNDS), (20, 2, 0.5))
    draft.measured += [field.marginals[scope] for scope in classes.scopes]
    draft.grouping = replace(draft.grouping, classes=(latent.name,))
    draft.owner.variables.append(latent)
    draft.owner.measured += classes.counts
