"""Every question that a learner can put to a Counter, in the order of each preset."""

import numpy as np

from privlava_pg.graphical.estimates import Estimate
from privlava_pg.graphical.groups import Order
from privlava_pg.graphical.marginals import GROUP, POSITION, Term, class_name, shape
from tests.count.towns import (
    EDGES,
    LOCAL,
    OWNERS,
    RELATED,
    A,
    B,
    C,
    classifier,
    group_sizes,
)

OWNED = [table for table, owner in OWNERS.items() if owner]
LIMITS = {"person": 3, "pet": 4, "visit": 2}
SHARES = {"a": np.array([0.7, 0.29, 0.01]), "b": np.full(5, 0.2)}
_SIZE, _CLASS, _PLACE = Term(GROUP, 4), Term(class_name(0), 3), Term(POSITION, 3)


def answers(counter, preset):
    """Each answer under a name for its question."""
    found = {}

    def count(step, table, scopes):
        exact = counter.marginals(table, scopes)
        found.update({(step, table, s): e for s, e in zip(scopes, exact, strict=True)})

    for table in OWNED:
        found["sizes", table] = counter.group_sizes(table, EDGES)
        counter.code_sizes(table, group_sizes(table))
    if preset == "paper":
        counter.truncate(LIMITS)
    for table in reversed(OWNED):
        for turn in range(2):
            classes = classifier(table, turn, (3, 2) if preset == "paper" else (3,))
            counter.classify(table, classes)
            latent = tuple(Term(each.name, each.size) for each in classes.latent)
            count(turn, OWNERS[table], [(Term(f"size:{table}", 4), *latent)])
            count(turn, table, [(_CLASS, A), (_SIZE, _CLASS, B)])
    for table in OWNED:
        found["leaders", table] = counter.leader_scores(table, SHARES, 1.0)
        counter.arrange(table, Order("c", 0, 3, 1))
        counter.arrange(table, Order("a", 1, 3, 2))
        count("sorted", table, [(_PLACE, C)])
    inherited = [(A, Term(name, size, "owner")) for name, size in [(GROUP, 4), (class_name(0), 3)]]
    count("inherited", "visit", [*inherited, (A, Term("class 0:pet", 3, "grandowner"))])
    for table in OWNERS:
        count("local", table, LOCAL)
        count("related", table, RELATED)
        found["dependences", table] = counter.dependences(table, [(A, B), (B, C)])
        found["errors", table] = counter.errors(table, _estimates())
        found["all errors", table] = counter.all_errors(table, _estimates())
    return found


def _estimates():
    rng, estimates = np.random.default_rng(0), {}
    for number, scope in enumerate([*LOCAL, *RELATED]):
        values = rng.random(shape(scope)) * (rng.random(shape(scope)) < 0.5)
        emphasis = rng.random(shape(scope)) if number % 3 == 1 else 1.0
        estimates[scope] = Estimate(values, emphasis, (0,) if number % 2 else ())
    return estimates
