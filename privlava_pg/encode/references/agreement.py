"""Whether a key is NULL, and where its parent agrees with the row's other ancestors."""

import math
from dataclasses import dataclass

import numpy as np

from privlava_pg.arrays import Floats
from privlava_pg.catalog.schema import ForeignKey, Schema
from privlava_pg.encode.references.load import Loader, load_integers, load_weights
from privlava_pg.encode.references.tables import clipped, exact, movement, significance, tabulate
from privlava_pg.encode.references.walk import Comparison, Walker
from privlava_pg.link.meetings import (
    find_meetings,
    follows_from,
    is_implied,
    meeting_table,
    within_unit,
)
from privlava_pg.link.model import ABSENT, Meeting, RemoteAgreement
from privlava_pg.noise.allowance import Allowance
from privlava_pg.noise.figures import ONE, Exact, Label

_MOST_LOCAL = 5
_MOST_REMOTE = 3
_REMOTE_CAP = 2.0

Compared = list[tuple[Meeting, Comparison]]


@dataclass(frozen=True)
class States:
    """The patterns that a key is known to have, the heaviest first."""

    meetings: tuple[Meeting, ...] = ()
    patterns: tuple[int, ...] = (0,)
    sql: str = "0"  # a row's index among the patterns
    joins: tuple[str, ...] = ()

    def settles(self, pattern: int) -> bool:
        """Whether a pattern leaves no choice of parent."""
        met = (m for n, m in enumerate(self.meetings) if pattern >> n & 1)
        return pattern == ABSENT or any(not meeting.theirs for meeting in met)


def open_meetings(schema: Schema, walker: Walker, key: ForeignKey) -> tuple[Compared, Compared]:
    """The meetings that only the rows can decide: those within the unit, and those beyond it."""
    found = find_meetings(schema, walker.plan, key)
    implied = [meeting for meeting in found if is_implied(schema, key, meeting)]
    found = [m for m in found if not any(m == sure or follows_from(m, sure) for sure in implied)]
    inside = [meeting for meeting in found if within_unit(walker.plan, key, meeting)]
    others = [meeting for meeting in found if meeting not in inside]
    chosen = [*inside[:2], *inside[2:][-1:], *others]
    compared = [(m, c) for m in chosen if (c := walker.compare(key, m)) is not None]
    local = [pair for pair in compared if not pair[1].foreign]
    remote = [pair for pair in compared if len(pair[1].foreign) == 1]
    return local[:_MOST_LOCAL], remote


def still_open(remote: Compared, states: States) -> Compared:
    """The first few remote meetings whose agreement does not follow from the key's patterns."""
    choosing = [pattern for pattern in states.patterns if not states.settles(pattern)]
    sure = [m for n, m in enumerate(states.meetings) if all(p >> n & 1 for p in choosing)]
    left = [pair for pair in remote if not any(follows_from(pair[0], nearer) for nearer in sure)]
    return left[:_MOST_REMOTE] if choosing else []


def measure_states(
    loader: Loader, key: ForeignKey, local: Compared, allowance: Allowance
) -> States:
    """One histogram of patterns. A row's pattern depends on its own unit, so sensitivity is ONE.

    Patterns within noise of zero are closed off, which is what makes "never NULL" and "always
    agrees" hold exactly in the mirror.
    """
    cells = (1 << len(local)) + 1
    source = loader.source(key.table, [join for _, compared in local for join in compared.joins])
    weights = load_weights(loader.db, source, f"1 + {_pattern(loader, key, local)}", cells)
    label = Label("key patterns", key.table, key.columns)
    noisy = allowance.accountant.gaussian(Exact(weights, ONE), allowance.rho, label)
    live = np.where(noisy.values > significance(cells) * noisy.sigma, noisy.values, 0.0)
    if not live.any():
        return States()

    masks, linked = np.arange(cells - 1), max(live[1:].sum(), noisy.sigma)
    kept = [
        n
        for n, (meeting, _) in enumerate(local)
        if _is_telling(
            loader, key, meeting, live[1:][masks >> n & 1 > 0].sum(), linked, noisy.sigma
        )
    ]
    narrowed = sum(((masks >> n & 1) << place for place, n in enumerate(kept)), 0 * masks)
    totals = np.concatenate([live[:1], np.bincount(narrowed, live[1:])])
    patterns = [int(cell) - 1 for cell in np.argsort(-totals, kind="stable") if totals[cell] > 0]
    local = [local[n] for n in kept]
    usual = next((n for n, pattern in enumerate(patterns) if pattern != ABSENT), 0)
    cases = "".join(f" WHEN {pattern} THEN {n}" for n, pattern in enumerate(patterns))
    return States(
        tuple(meeting for meeting, _ in local),
        tuple(patterns),
        f"CASE {_pattern(loader, key, local)}{cases} ELSE {usual} END",
        tuple(join for _, compared in local for join in compared.joins),
    )


def measure_remote(
    loader: Loader, key: ForeignKey, meeting: Meeting, compared: Comparison, allowance: Allowance
) -> RemoteAgreement | None:
    """The share of links that agree at a meeting which takes one other unit to decide."""
    [path], table = compared.foreign, key.table
    applies = f"{loader.walker.present(key)} AND {compared.applies}"
    code = f"CASE WHEN {applies} THEN (({compared.agrees}) IS TRUE)::integer END"
    source = loader.source(table, compared.joins)
    [codes] = load_integers(loader.db, source, loader.count(table), [code])
    anchors = loader.reach(table, path)
    links = (codes >= 0) & (anchors >= 0)
    weights = clipped(
        loader.weights(table)[links], anchors[links], loader.weights(path[-1].parent), _REMOTE_CAP
    )
    counts = tabulate(0 * codes[links], codes[links], (1, 2), weights)[0]
    label = Label("key agreement", table, key.columns)
    noisy = allowance.accountant.gaussian(
        exact(counts, movement(_REMOTE_CAP)[1]), allowance.rho, label
    )
    live: Floats = np.where(noisy.values > significance(2) * noisy.sigma, noisy.values, 0.0)
    if not live[1] or not _is_telling(loader, key, meeting, live[1], live.sum(), noisy.sigma):
        return None
    return RemoteAgreement(meeting, float(live[1] / live.sum()))


def _pattern(loader: Loader, key: ForeignKey, local: Compared) -> str:
    bits = [f"{1 << n} * (({c.agrees}) IS TRUE)::integer" for n, (_, c) in enumerate(local)]
    return f"CASE WHEN {loader.walker.present(key)} THEN {' + '.join(bits) or 0} ELSE {ABSENT} END"


def _is_telling(
    loader: Loader, key: ForeignKey, meeting: Meeting, agreeing: float, linked: float, sigma: float
) -> bool:
    """Whether a meeting is worth keeping. One in a public table often agrees by chance alone."""
    table = meeting_table(key, meeting)
    if table in loader.walker.plan.tables:
        return True
    chance = linked / max(loader.count(table), 1)
    margin = 0.25 * min(chance, linked - chance) + 5 * sigma + 3 * math.sqrt(chance)
    return bool(abs(agreeing - chance) > margin) or (agreeing >= linked > chance)
