"""Turns what was learnt about a key into weights for its parents and preferences for its rows."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from privlava_pg.arrays import Bools, Floats, Ints
from privlava_pg.link.ancestry import Ancestry
from privlava_pg.link.grouping import follow, locate
from privlava_pg.link.identity import fingerprints
from privlava_pg.link.loyalty import Loyalty
from privlava_pg.link.model import COUNTER, Appeal, Axis, PublicRows, Reference, Spread
from privlava_pg.link.pool import Preference
from privlava_pg.sample.rows import CodedRows

_FLOOR = 1e-6  # of the mean weight, so that a block of unpopular parents can still be drawn from
_FLOOR_INSIDE = 0.1
_RAKING_ROUNDS = 5


@dataclass(frozen=True)
class Taste:
    weights: Floats
    preferences: tuple[Preference, ...] = ()
    loyalty: Loyalty | None = None


def public_taste(
    reference: Reference,
    ancestry: Ancestry,
    coded: CodedRows,
    linked: Bools,
    scale: float,
    rng: np.random.Generator,
) -> Taste:
    """`linked` marks the rows that are to have a parent, and `scale` is the mirror's."""
    key, public = reference.key, reference.public
    size = len(ancestry.written.kept(key.parent))
    weights: Floats = np.ones(size)
    preferences = []
    if public is not None and size:
        known = _recognize(reference, public, ancestry)
        if public.popularity is not None:
            weights = np.where(known >= 0, public.popularity[known], np.median(public.popularity))
        for facet in public.facets:
            codes = coded.codes[facet.variable].astype(np.int16)
            classes = follow(facet.classes.astype(np.int16), known)
            preferences.append((np.where(linked & (codes < facet.size), codes, -1), classes))
    if reference.spread is not None:
        weights = _by_rank(weights, reference.spread, scale, int(linked.sum()), rng)
    margins = [(parent, np.bincount(child[child >= 0])) for child, parent in preferences]
    return Taste(_raked(_floored(weights, _FLOOR), margins[::-1]), tuple(preferences))


def private_taste(
    reference: Reference, parents: CodedRows, links: int, scale: float, rng: np.random.Generator
) -> Taste:
    """Gives each parent a popularity from the learnt fan-out, the likeliest the highest."""
    scores = np.ones(len(parents))
    margins = []
    for appeal in reference.appeals:
        codes = _merged_codes(appeal.axis, parents)
        scores *= _drawn_appeal(appeal, codes, rng)
        means = appeal.shares @ appeal.knots
        margins.append((codes, means * np.bincount(codes, minlength=len(means))))
    weights: Floats = np.ones(len(parents))
    if reference.spread is not None:
        weights = _by_rank(scores, reference.spread, scale, links, rng)
    floor = _FLOOR_INSIDE if reference.inside else _FLOOR
    return Taste(_raked(_floored(weights, floor), margins[::-1]))


def axis_codes(axis: Axis, table: str, owner: str | None, coded: Mapping[str, CodedRows]) -> Ints:
    """Each row's merged code. A row without an owner has the owner's first code."""
    if not axis.of_owner or owner is None:
        return _merged_codes(axis, coded[table])
    return np.maximum(follow(_merged_codes(axis, coded[owner]), coded[table].parent), 0)


def _merged_codes(axis: Axis, rows: CodedRows) -> Ints:
    if axis.variable.startswith(COUNTER):
        return axis.merged[np.minimum(rows.position, len(axis.merged) - 1)].astype(np.int16)
    return axis.merged[rows.codes[axis.variable]].astype(np.int16)


def _recognize(reference: Reference, public: PublicRows, ancestry: Ancestry) -> Ints:
    """For each public row of the mirror, its place in the model, or -1 if it is new."""
    key = reference.key
    kinds = [ancestry.schema.tables[key.parent].column(name).type for name in key.parent_columns]
    prints = fingerprints(ancestry.values(key.parent, key.parent_columns), kinds, ancestry.poll)
    order = np.argsort(public.fingerprints, kind="stable")
    return follow(order, locate(public.fingerprints[order], prints))


def _drawn_appeal(appeal: Appeal, codes: Ints, rng: np.random.Generator) -> Floats:
    points = rng.random(len(codes))
    knots = sum(points > bound[codes] for bound in np.cumsum(appeal.shares, axis=1).T[:-1])
    # Most parents draw the knot 0, and among those too the more appealing should come first.
    blur = (appeal.shares @ appeal.knots)[codes] * rng.exponential(size=len(codes))
    return np.asarray(appeal.knots[knots] + blur)


def _by_rank(
    scores: Floats, spread: Spread, scale: float, links: int, rng: np.random.Generator
) -> Floats:
    """Numbers of children that follow the spread, in the order of the scores."""
    places = np.arange(len(scores))
    children = np.zeros(len(scores))
    for width, parents in zip(np.diff(spread.knots), spread.parents * scale, strict=True):
        reached = int(np.ceil(parents))
        children[:reached] += width * np.minimum(parents - places[:reached], 1)
    if links > 1.5 * children.sum() and (children <= 1).any():
        # Links counted for a fraction each, so the knots cannot tell one child from none.
        children[children <= 1] = children[children <= 1].mean()
    shuffled = rng.permutation(len(scores))
    weights = np.empty(len(scores))
    weights[shuffled[np.argsort(-scores[shuffled], kind="stable")]] = children
    return weights


def _floored(weights: Floats, floor: float) -> Floats:
    total = weights.sum()
    return weights * (len(weights) / total) + floor if total > 0 else np.ones(len(weights))


def _raked(weights: Floats, margins: Sequence[tuple[Ints, Floats | Ints]]) -> Floats:
    """Scale the weights until each class has its share. The last margin is met exactly."""
    for classes, totals in [*margins] * _RAKING_ROUNDS:
        if totals.sum() > 0:
            have = np.bincount(classes + 1, weights, len(totals) + 1)[1:]
            shares = np.pad(totals / totals.sum(), (0, len(have) - len(totals)))
            factors = (shares + _FLOOR) * have.sum() / np.maximum(have, 1e-300)
            weights = weights * np.concatenate([[1.0], factors])[classes + 1]
    return weights
