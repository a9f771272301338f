"""Small random graphical models, and their joint distributions by brute force."""

import numpy as np

from privlava_pg.graphical.fit import Problem
from privlava_pg.graphical.marginals import Marginal, Term, shape
from privlava_pg.graphical.tree import junction_tree


def random_model(seed, leading=()):
    """A problem that starts at random potentials, with loops, a coarse term and a lone variable."""
    rng = np.random.default_rng(seed)
    sizes = {name: int(rng.integers(2, 7)) for name in "abcdefg"}
    terms = [Term(name, size) for name, size in sizes.items()]
    coarse = Term("a", 2, merged=tuple(code % 2 for code in range(sizes["a"])))
    scopes = [(term,) for term in terms] + [(coarse, terms[5])]
    for width in (2, 2, 2, 2, 2, 2, 3, 3, 4):
        scopes.append(tuple(terms[i] for i in rng.choice(6, width, replace=False)))
    tree = junction_tree(sizes, [[t.variable for t in scope] for scope in scopes], leading)
    marginals = tuple(Marginal(scope, np.zeros(shape(scope)), 1.0) for scope in scopes)
    potentials = tuple(rng.normal(0, 0.7, shape(scope)) for scope in scopes)
    return Problem(tree, sizes, marginals, 1.0, potentials, iterations=0)


def _grid(problem):
    return dict(zip(problem.sizes, np.indices(problem.sizes.values()), strict=True))


def joint(problem):
    grid = _grid(problem)
    logs = sum(
        table[tuple(term.recode(grid[term.variable]) for term in marginal.scope)]
        for marginal, table in zip(problem.marginals, problem.potentials, strict=True)
    )
    return np.exp(logs) / np.exp(logs).sum()


def product(problem, conditionals):
    grid = _grid(problem)
    tables = [c.table[tuple(grid[name] for name in c.clique.variables)] for c in conditionals]
    return np.prod(tables, axis=0)


def margin(problem, distribution, scope):
    grid, table = _grid(problem), np.zeros(shape(scope))
    np.add.at(table, tuple(term.recode(grid[term.variable]) for term in scope), distribution)
    return table
