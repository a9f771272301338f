"""Changes the codes of rows that a CHECK would refuse whatever their values were."""

from collections.abc import Mapping, Sequence

import numpy as np

from privlava_pg.arrays import Codes, Ints
from privlava_pg.columns.model import Rule

_DONORS = 8
_PASSES = 4  # rules that share a column can undo each other


def obey(
    rules: Sequence[Rule], codes: Mapping[str, Codes], rows: Ints, rng: np.random.Generator
) -> set[str]:
    """Mend these rows' codes in place, and return the variables that changed."""
    changed: set[str] = set()
    for _ in range(_PASSES):
        mended = [name for rule in rules for name in _mend(rule, codes, rows, rng)]
        if not mended:
            break
        changed.update(mended)
    return changed


def _states(rule: Rule, codes: Ints) -> Ints:
    return np.stack([states[own] for states, own in zip(rule.states, codes, strict=True)])


def _mend(
    rule: Rule, codes: Mapping[str, Codes], rows: Ints, rng: np.random.Generator
) -> list[str]:
    """Take from the nearest of a few valid rows just the codes in which it differs."""
    own = np.stack([codes[name][rows] for name in rule.variables])
    states = _states(rule, own)
    broken = np.flatnonzero(~rule.valid[tuple(states)])
    if not len(broken):
        return []
    pool = _valid_codes(rule, codes, rng)
    donors = pool[:, rng.integers(pool.shape[1], size=(_DONORS, len(broken)))]
    differs = _states(rule, donors) != states[:, None, broken]
    best, each = differs.sum(axis=0).argmin(axis=0), np.arange(len(broken))
    mended = np.where(differs[:, best, each], donors[:, best, each], own[:, broken])
    for name, column in zip(rule.variables, mended, strict=True):
        codes[name][rows[broken]] = column
    return list(rule.variables)


def _valid_codes(rule: Rule, codes: Mapping[str, Codes], rng: np.random.Generator) -> Ints:
    """Valid combinations as the table has them, or as the rule lists them if it has none."""
    sample = rng.integers(len(codes[rule.variables[0]]), size=10_000)
    pool = np.stack([codes[name][sample] for name in rule.variables])
    pool = pool[:, rule.valid[tuple(_states(rule, pool))]]
    if pool.shape[1]:
        return pool
    listed = zip(rule.states, np.nonzero(rule.valid), strict=True)
    return np.stack([(states == wanted[:, None]).argmax(axis=1) for states, wanted in listed])
