"""What a marginal outside the tree says of the variables that are drawn before its last."""

from collections.abc import Iterable, Iterator, Mapping

from privlava_pg.graphical.marginals import Marginal, Scope, among_siblings


def with_contexts(marginals: Iterable[Marginal], order: Mapping[str, int]) -> list[Marginal]:
    """The marginals, and their margins over the terms that are known at each earlier draw.

    Sampling fits only the last variable of a marginal, given the others. How those others go
    together was measured too, and would be lost without a target of its own. `order` has the
    turn of each variable that is drawn.
    """
    pooled: dict[Scope, Marginal] = {}
    for marginal in marginals:
        for scope in (marginal.scope, *_contexts(marginal.scope, order)):
            pooled[scope] = marginal.project(scope).pooled(pooled.get(scope))
    return list(pooled.values())


def _contexts(scope: Scope, order: Mapping[str, int]) -> Iterator[Scope]:
    turns = {order[t.variable] for t in scope if t.whose == "row" and t.variable in order}
    for turn in sorted(turns)[:-1]:
        known = tuple(
            t for t in scope if t.whose.endswith("owner") or order.get(t.variable, -1) <= turn
        )
        # Without its siblings, a marginal would weigh the rows differently.
        if len(known) > 1 and among_siblings(known) == among_siblings(scope):
            yield known
