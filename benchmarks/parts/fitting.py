"""The time to fit a real run's models, beside mbi's time to reach the same loss."""

import time
from argparse import Namespace
from dataclasses import replace
from unittest.mock import patch

import numpy as np

from benchmarks import local, page
from benchmarks.baselines.mbi_peer import fit_with_mbi, loss_of
from benchmarks.data import survey
from benchmarks.harness import Bench, log
from privlava_pg.graphical.fit import Problem
from privlava_pg.graphical.marginals import Marginal, Term

_MBI_ITERATIONS = 1000
_ITERATIONS = (250, 500, 1000, 2000, 4000)


def measure(bench: Bench, arguments: Namespace, results: page.Results) -> None:
    import jax

    from privlava_pg.backend import fitting

    for source in arguments.surveys:
        with source.open(bench) as database, patch.object(fitting, "fit", wraps=fitting.fit) as fit:
            with database.connect() as connection:
                persons = len(survey.read(connection, "public").persons)
            local.synthesize(database, 1 / persons)
        recorded = [call.args[0] for call in fit.call_args_list if call.args[0].iterations]
        problems = [_from_scratch(problem) for problem in recorded[:: arguments.every]]

        jax.clear_caches()
        theirs = ours = 0.0
        reached = 0
        for problem in problems:
            started = time.perf_counter()
            bar = loss_of(problem, fit_with_mbi(problem, _MBI_ITERATIONS))
            between = time.perf_counter()
            attempts = (replace(problem, iterations=count, tolerance=0) for count in _ITERATIONS)
            reached += any(loss_of(problem, fitting.fit(each).fitted) <= bar for each in attempts)
            theirs, ours = theirs + between - started, ours + time.perf_counter() - between
            log(f"{source.name}: mbi {theirs:.1f} s, privlava {ours:.1f} s, {reached} reached")
        figures = {"models": len(problems), "of": len(recorded), "reached": reached}
        results.put({"survey": source.name}, figures | {"mbi": theirs, "privlava": ours})


def _from_scratch(problem: Problem) -> Problem:
    marginals = tuple(_spread(marginal, problem) for marginal in problem.marginals)
    zeros = tuple(np.zeros(marginal.values.shape) for marginal in marginals)
    return replace(problem, marginals=marginals, potentials=zeros)


def _spread(marginal: Marginal, problem: Problem) -> Marginal:
    """Share each coarse cell out in the proportions of its variable's one-way marginal."""
    values = marginal.values
    scope = tuple(Term(term.variable, problem.sizes[term.variable]) for term in marginal.scope)
    for axis, (term, fine) in enumerate(zip(marginal.scope, scope, strict=True)):
        if term.merged:
            one_way = next(m.values for m in problem.marginals if m.scope == (fine,)).clip(1)
            shares = one_way / np.bincount(term.merged, one_way).take(term.merged)
            values = np.moveaxis(np.moveaxis(values, axis, -1)[..., term.merged] * shares, -1, axis)
    return Marginal(scope, values, marginal.sigma)


def render(records: list[page.Record]) -> str:
    header = ["survey", "models", "reached mbi's loss", "mbi", "privlava", "times faster"]
    rows = [
        [
            r["survey"],
            f"{r['models']} of {r['of']}",
            r["reached"],
            f"{r['mbi']:.0f} s",
            f"{r['privlava']:.1f} s",
            f"{r['mbi'] / r['privlava']:.1f}",
        ]
        for r in records
    ]
    return page.table(header, rows)
