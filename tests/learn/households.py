"""Runs the learner alone, on coded households and persons."""

import numpy as np

from privlava_pg.count.cached import CachedStore
from privlava_pg.count.counter import Counter
from privlava_pg.graphical.rows import Rows
from privlava_pg.learn import default, paper
from privlava_pg.learn.context import Context, Draft
from privlava_pg.noise.accountant import Accountant
from privlava_pg.sample.tables import sample_tables
from privlava_pg.variables import Variable

PRESETS = {"default": default, "paper": paper}


def coded(parent, owner=None, **columns):
    codes = {name: np.asarray(column, np.uint8) for name, column in columns.items()}
    return Rows.grouped(codes, np.asarray(parent, np.int32), owner)


def learn_and_sample(backend, preset, eps, **tables):
    """Each table is owned by the one before. The real rows are left with their classes."""
    drafts = []
    for name, rows in tables.items():
        variables = [Variable(column, int(codes.max()) + 1) for column, codes in rows.codes.items()]
        units = 0 if drafts else len(rows)
        drafts.append(
            Draft(name, variables, 1, drafts[-1] if drafts else None, units=units, mass=units)
        )
    rng = np.random.default_rng(0)
    counter = Counter(CachedStore(tables, lambda: None))
    context = Context(counter, Accountant(eps, 1e-6), backend, rng, lambda: None, lambda *_: None)
    models = PRESETS[preset].learn(context, drafts)
    return models, sample_tables(models, (), 1, backend, rng)
