"""Meeting constraints without bending the columns' distributions.

Redrawing until a row is valid favours the values that are easy to place. These moves undo that.
"""

import numpy as np

from privlava_pg.arrays import Bools, Ints
from privlava_pg.mirror.rows.batch import Batch, Columns, as_text, codes_of
from privlava_pg.mirror.rows.claims import Claims
from privlava_pg.mirror.rows.judge import Judge
from privlava_pg.mirror.rows.remedies import Remedies
from privlava_pg.mirror.rows.rules import Faults, Rule, offenders, without
from privlava_pg.values import Values

_TRADING_ROUNDS = 24
_RESTORING_ROUNDS = 8
_FEW_VALUES = 64
_DATES = ("date", "timestamp", "timestamptz")


def trade(batch: Batch, faults: Faults, judge: Judge, remedies: Remedies) -> Faults:
    """Swap a column between two rows wherever both are then valid, and return what is left.

    A swap leaves each column's values as they were drawn. Offenders first try each other.
    """
    idle = 0
    for turn in range(_TRADING_ROUNDS):
        choices = {rule: _tradable(batch, rule, remedies) for rule in faults}
        if idle > 3 or not any(choices.values()):
            break
        bad = offenders(faults)
        free = np.ones(len(batch), bool)
        pairs = []
        for rule, rows in faults.items():
            if choices[rule]:
                pool = rows if turn in (0, 1, 2) else without(np.flatnonzero(batch.kept), bad)
                name = choices[rule][turn % len(choices[rule])]
                pairs.append((name, *_pair(rows, pool, free, remedies.rng)))
        mended = _swap_if_valid(batch, pairs, judge)
        idle = idle + 1 if turn > 2 and np.isin(bad, mended).mean() < 0.02 else 0
        faults = {rule: without(rows, mended) for rule, rows in faults.items()}
        faults = {rule: rows for rule, rows in faults.items() if len(rows)}
    return faults


def _tradable(batch: Batch, rule: Rule, remedies: Remedies) -> list[str]:
    """Dates stay, as they may have been drawn to follow the owner's, which no rule states."""
    names = remedies.own(rule.inputs) if len(rule.inputs) > 1 else []
    return [name for name in names if batch.layout.fields[name].column.type.base not in _DATES]


def _pair(rows: Ints, pool: Ints, free: Bools, rng: np.random.Generator) -> tuple[Ints, Ints]:
    """Partners from the pool for as many rows as can have one. No row is in two pairs."""
    first = rng.permutation(rows[free[rows]])
    if pool is rows:
        first, second = first[: len(first) // 2], first[len(first) // 2 :]
    else:
        second = rng.permutation(pool[free[pool]])
    count = min(len(first), len(second))
    free[first[:count]] = free[second[:count]] = False
    return first[:count], second[:count]


def _swap_if_valid(batch: Batch, pairs: list[tuple[str, Ints, Ints]], judge: Judge) -> Ints:
    """Return the rows that took part in a swap that stands."""

    def swap(name: str, first: Ints, second: Ints) -> None:
        batch.assign(np.r_[first, second], batch.take(np.r_[second, first], [name]))

    for pair in pairs:
        swap(*pair)
    moved = np.sort(np.concatenate([np.r_[first, second] for _, first, second in pairs]))
    invalid = offenders(judge.faults(batch, moved))
    for name, first, second in pairs:
        undo = np.isin(first, invalid) | np.isin(second, invalid)
        swap(name, first[undo], second[undo])
        moved = without(moved, np.r_[first[undo], second[undo]])
    return moved


def restore_shares(
    batch: Batch, before: Columns, judge: Judge, claims: Claims, rng: np.random.Generator
) -> None:
    """Give the categories that conflicts took from some rows to others that can hold them.

    When a guest's second main phone loses its flag, a guest who has none gets it.
    """
    rows = np.flatnonzero(batch.kept)
    codes = {
        name: _paired_codes(values.take(rows), batch.columns[name].take(rows))
        for name, values in before.items()
    }
    names = [name for name, both in codes.items() if 0 < both.max(initial=0) <= _FEW_VALUES]
    if not names:
        return
    table = np.stack([codes[name] for name in names], axis=1)
    kinds, first, inverse = np.unique(table, axis=0, return_index=True, return_inverse=True)
    wanted, held = np.split(inverse.ravel(), 2)
    for _ in range(_RESTORING_ROUNDS):
        excess = np.bincount(held, minlength=len(kinds)) - np.bincount(wanted, minlength=len(kinds))
        movers, goals = _proposals(held, excess, rng)
        trial = batch.copy(rows[movers])
        examples = rows[first[goals]]  # a kind that is short occurs among the first draws
        trial.assign(np.arange(len(trial)), {name: before[name].take(examples) for name in names})
        changed = dict(zip(names, (kinds[held[movers]] != kinds[goals]).T, strict=True))
        able = without(np.arange(len(trial)), offenders(judge.faults(trial, np.arange(len(trial)))))
        able = rng.permutation(_claim_changes(trial, able, changed, claims, keep=False))
        able = able[_within(held[movers[able]], excess)]
        able = able[_within(goals[able], -excess)]
        done = _claim_changes(trial, np.sort(able), changed, claims, keep=True)
        if not len(done):
            return
        batch.assign(rows[movers[done]], trial.take(done, names))
        held[movers[done]] = goals[done]


def _paired_codes(old: Values, new: Values) -> Ints:
    if old.data.dtype != new.data.dtype:
        old, new = as_text(old), as_text(new)
    return codes_of(Values(np.r_[old.data, new.data], np.r_[old.null, new.null]))


def _proposals(held: Ints, excess: Ints, rng: np.random.Generator) -> tuple[Ints, Ints]:
    """Some rows of the kinds that are too many, ascending, each with a kind that is short."""
    short = np.repeat(np.arange(len(excess)), np.maximum(-excess, 0))
    movers = np.sort(rng.permutation(np.flatnonzero(excess[held] > 0))[: 16 * len(short)])
    return movers, rng.choice(short, len(movers))


def _within(kinds: Ints, quota: Ints) -> Bools:
    """Whether each item is among the first `quota[kind]` of its kind."""
    order = np.argsort(kinds, kind="stable")
    rank = np.empty(len(kinds), np.int64)
    rank[order] = np.arange(len(kinds)) - np.searchsorted(kinds[order], kinds[order])
    return np.asarray(rank < quota[kinds])


def _claim_changes(
    trial: Batch, rows: Ints, changed: dict[str, Bools], claims: Claims, *, keep: bool
) -> Ints:
    """The rows that get their new keys. Their old keys stay claimed, which is safe."""
    touched = np.zeros((len(trial), len(claims.rules)), bool)
    for n, rule in enumerate(claims.rules):
        for name in changed.keys() & {*rule.inputs, *rule.guards}:
            touched[:, n] |= changed[name]
    granted = rows
    for pattern in np.unique(touched[rows], axis=0):
        alike = rows[(touched[rows] == pattern).all(axis=1)]
        rules = [rule for rule, hit in zip(claims.rules, pattern, strict=True) if hit]
        granted = without(granted, offenders(claims.claim(trial, alike, rules, keep)))
    return granted
