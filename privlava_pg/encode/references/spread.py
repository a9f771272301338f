"""The shape of a key's fan-out, long tail and all."""

import numpy as np
from scipy.optimize import isotonic_regression

from privlava_pg.arrays import Floats, Ints
from privlava_pg.catalog.schema import ForeignKey
from privlava_pg.database.sql import array_text
from privlava_pg.encode.joins import comparable
from privlava_pg.encode.references.load import Loader, load_weights
from privlava_pg.link.model import Spread
from privlava_pg.noise.allowance import Allowance
from privlava_pg.noise.figures import ONE, Exact, Label, Noisy

_REACHES = (1, 2, 3, 4, 6, 8, 12, 16, 32, 64)
_COVERAGE = 0.95
_MOST_NOISE = 0.03  # as a share of the units


def measure_spread(
    loader: Loader, key: ForeignKey, allowance: Allowance
) -> tuple[Spread | None, int]:
    """The spread, and the reach: the number of a unit's links that counted in full."""
    staged = loader.walker.staged[key.table]
    reach = 1
    if not staged.is_root:
        reach = _choose_reach(loader, key, allowance.part(0.15), allowance.part(0.85).sigma)
        allowance = allowance.part(0.85)
    knots = _knots(allowance.units * reach)
    label = Label("fan-out", key.table, key.columns)
    noisy = allowance.accountant.gaussian(slices(loader, key, reach, knots), allowance.rho, label)
    return _denoised(knots, noisy, allowance.units), reach


def slices(loader: Loader, key: ForeignKey, reach: int, knots: Ints) -> Exact:
    """Stack each key value's links, and add up the part of every stack between each two knots.

    A link counts for `reach` times its weight, and at most for one, so a unit's links count for
    at most `reach`. Each bit of height that they add lies in one slice. Stacks belong to values,
    not to parents, so removing a parent moves none. The sensitivity is therefore `reach`.
    """
    values = ", ".join(comparable(loader.walker.staged[key.table].table, "s", key.columns))
    rows = loader.db.query(
        f"""SELECT width_bucket(height, $1::bigint[]) - 1 AS slice, count(*) AS stacks,
                   sum(height)::bigint AS height
        FROM (SELECT sum(least({reach} * s.weight, {ONE})) AS height
              FROM {loader.source(key.table)} WHERE {loader.walker.present(key)}
              GROUP BY {values}) AS stack
        GROUP BY 1""",
        [array_text((knots * ONE).tolist())],
    )
    bottoms, widths = knots[:-1] * ONE, np.diff(knots) * ONE
    totals = np.zeros(len(widths), np.int64)
    for top, stacks, height in rows:
        totals[:top] += stacks * widths[:top]
        if top < len(widths):
            totals[top] += height - stacks * bottoms[top]
    return Exact(totals, reach * ONE)


def _choose_reach(loader: Loader, key: ForeignKey, allowance: Allowance, sigma: float) -> int:
    """The least reach at which nearly all links count in full, as far as the noise allows."""
    affordable = [r for r in _REACHES if r * sigma <= _MOST_NOISE * allowance.units] or [1]
    if len(affordable) == 1:
        return 1
    # Rounding down leaves a weight a little short of its fraction.
    too_light = " + ".join(f"({reach} * (s.weight + 4) < {ONE})::integer" for reach in affordable)
    code = f"CASE WHEN {loader.walker.present(key)} THEN {too_light} END"
    weights = load_weights(loader.db, loader.source(key.table), code, len(affordable) + 1)
    label = Label("links of a unit", key.table, key.columns)
    noisy = allowance.accountant.gaussian(Exact(weights, ONE), allowance.rho, label)
    covered = np.cumsum(np.where(noisy.values > 2 * noisy.sigma, noisy.values, 0))
    return affordable[min(int(np.argmax(covered >= _COVERAGE * covered[-1])), len(affordable) - 1)]


def _knots(most: float) -> Ints:
    knots = [0]
    while knots[-1] < max(2 * most, 2):
        knots.append(max(knots[-1] + 1, round(knots[-1] * 1.3)))
    return np.array(knots, np.int64)


def _denoised(knots: Ints, noisy: Noisy, units: float) -> Spread | None:
    """Cut the tail where it sinks into the noise, and make the rest fall."""
    totals: Floats = noisy.values
    ahead = [totals[n : n + 8] for n in range(len(totals))]
    seen = [part.sum() > 3 * noisy.sigma * np.sqrt(len(part)) for part in ahead]
    end = [*seen, False].index(False)
    if not end:
        return None
    # The last slices may be too faint to count together and yet likelier full than empty.
    while end < len(totals) and totals[end] > noisy.sigma:
        end += 1
    widths = np.diff(knots)[:end].astype(float)
    parents = isotonic_regression(totals[:end] / widths, weights=widths**2, increasing=False).x
    return Spread(knots[: end + 1].astype(float), np.maximum(parents, 0), units)
