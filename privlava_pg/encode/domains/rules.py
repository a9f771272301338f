"""Finds the combinations of codes that a CHECK refuses, such as a status without its date."""

import itertools
import math
from collections.abc import Mapping

import numpy as np

from privlava_pg.arrays import Ints
from privlava_pg.catalog.schema import Table
from privlava_pg.columns import expressions, fillers, notation, relations
from privlava_pg.columns.axis import NULL
from privlava_pg.columns.model import Categories, Domain, Numbers, Ranges, Rule
from privlava_pg.database.interface import Database
from privlava_pg.encode.domains import judge

_MOST_COMBINATIONS = 5000

# Each code's state, and a value that stands for each state.
States = tuple[Ints, list[str | None]]


def find_rules(
    db: Database, table: Table, domains: Mapping[str, Domain], rng: np.random.Generator
) -> tuple[Rule, ...]:
    """A rule for each condition whose truth the codes decide. It reads no row."""
    rules = []
    for condition, names in relations.joint_conditions(table, domains):
        found = [_states(domains[name], condition, name, rng) for name in names]
        states = [state for state in found if state]
        shape = [len(values) for _, values in states]
        if len(states) < len(names) or math.prod(shape) > _MOST_COMBINATIONS:
            continue
        rows = itertools.product(*(values for _, values in states))
        columns, by_column = [table.column(name) for name in names], list(zip(*rows, strict=True))
        passes = judge.verdicts(db, columns, by_column, [condition])
        if passes and any(passes) and not all(passes):
            variables = tuple(domains[name].variable for name in names)
            valid = np.array(passes).reshape(shape)
            rules.append(Rule(variables, tuple(codes for codes, _ in states), valid))
    return tuple(rules)


def _states(domain: Domain, condition: str, name: str, rng: np.random.Generator) -> States | None:
    values, exact = _examples(domain, rng)
    if expressions.only_tests_for_null(condition, name):
        kinds = list({value is None: value for value in values}.values())
        nulls = [kind is None for kind in kinds]
        return np.array([nulls.index(value is None) for value in values]), kinds
    return (np.arange(len(values)), values) if exact else None


def _examples(domain: Domain, rng: np.random.Generator) -> tuple[list[str | None], bool]:
    """A value for each code, and whether the codes have no others."""
    if isinstance(domain, Categories):
        filled = (fillers.fill(f, np.arange(1), False, rng)[0] for f in domain.fillers)
        entries = [*domain.values, next(filled, "")]
        firsts = np.unique(domain.codes, return_index=True)[1]
        exact = len(domain.values) == len(domain.codes) == domain.size
        return [entries[at] for at in firsts], exact
    numbers: Numbers = domain.lower if isinstance(domain, Ranges) else domain
    shape = numbers.coded
    ticks = shape.firsts[np.unique(shape.codes, return_index=True)[1]]
    single = len(shape.codes) == shape.size and bool((shape.firsts == shape.lasts).all())
    if isinstance(domain, Ranges):
        example = "{}" if domain.is_multirange else "empty"
        return [None if tick == NULL else example for tick in ticks], False
    shown = np.full_like(ticks, numbers.spans[0][0]) if numbers.gap else ticks
    texts = notation.to_text(numbers.axis, shown).tolist()
    values = [None if tick == NULL else text for tick, text in zip(ticks, texts, strict=True)]
    return values, single and not numbers.gap
