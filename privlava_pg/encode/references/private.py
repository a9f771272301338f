"""Learns a key into a private table that is not the owner (the paper's Algorithm 4)."""

from dataclasses import replace

import numpy as np

from privlava_pg.catalog.schema import Schema
from privlava_pg.encode.references.agreement import States
from privlava_pg.encode.references.appeal import measure_appeals
from privlava_pg.encode.references.load import Loader
from privlava_pg.encode.references.pairings import foreign_links, inside_links, measure_pairings
from privlava_pg.encode.references.spread import measure_spread
from privlava_pg.link.meetings import find_meetings, is_implied, within_unit
from privlava_pg.link.model import ABSENT, Meeting, Reference, Spread
from privlava_pg.noise.allowance import Allowance

_LEAST_SIGNAL = 60  # units for each unit of noise, below which no variable could be chosen
_FEWEST_PARENTS = 12  # likewise


def measure_private(
    loader: Loader, schema: Schema, reference: Reference, states: States, allowance: Allowance
) -> Reference:
    key = reference.key
    home = _home(loader, schema, reference, states)
    spread, reach = measure_spread(loader, key, allowance.part(0.15))
    reference = replace(reference, spread=spread, inside=home is not None)
    if allowance.units < _LEAST_SIGNAL * allowance.sigma or not loader.walker.is_stable(key):
        return reference
    if home is not None:
        pairings = measure_pairings(
            loader, key, inside_links(loader, key, home), allowance.part(0.5)
        )
        return replace(reference, pairings=pairings)
    # Too few parents have no columns that the mirror could learn.
    if spread is None or spread.parents[0] < _FEWEST_PARENTS * allowance.sigma:
        return reference
    appeals = measure_appeals(loader, key, spread.knots[-1] / reach, allowance.part(0.35))
    links = foreign_links(loader, key, _cap(spread, reach, allowance))
    pairings = measure_pairings(loader, key, links, allowance.part(0.5))
    return replace(reference, appeals=appeals, pairings=pairings)


def _home(loader: Loader, schema: Schema, reference: Reference, states: States) -> Meeting | None:
    """The nearest meeting within the unit at which most links agree, if there is one."""
    key, plan = reference.key, loader.walker.plan
    usual = next(p for p in states.patterns if p != ABSENT and not states.settles(p))
    met = [meeting for n, meeting in enumerate(states.meetings) if usual >> n & 1]
    inside = (m for m in find_meetings(schema, plan, key) if within_unit(plan, key, m))
    return next((m for m in inside if m in met or is_implied(schema, key, m)), None)


def _cap(spread: Spread, reach: int, allowance: Allowance) -> float:
    """The cap that leaves the most weight for each unit of noise, where noise matters at all."""
    caps = 2.0 ** np.arange(0, 13)
    heights = np.clip(caps[:, None] * reach - spread.knots[:-1], 0, np.diff(spread.knots))
    kept = heights @ spread.parents / reach
    # A table of some 30 cells is spoilt by its noise, and a little by the weight that is cut.
    errors = 30 * allowance.sigma * np.hypot(caps + 1, 1) / np.maximum(kept, 1)
    errors += 0.05 * (1 - kept / max(kept[-1], 1))
    return float(caps[np.argmin(errors)])
