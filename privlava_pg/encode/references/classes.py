"""Chooses the classes of a large public table's rows (the paper's section 5.3).

A public row's class is public or already noisy, so each table here is a histogram of the
children's weights in which a row's cell depends on its own unit alone.
"""

import math
from dataclasses import dataclass

import numpy as np

from privlava_pg.arrays import Floats, Ints
from privlava_pg.catalog.schema import ForeignKey
from privlava_pg.encode.references import tables
from privlava_pg.encode.references.divisions import Division
from privlava_pg.encode.references.load import Candidate, Loader
from privlava_pg.noise.allowance import Allowance
from privlava_pg.noise.figures import ONE, Label, Noisy

_MOST_PROFILE_CELLS = 50_000
_MOST_PROFILE_CODES = 16
_CLUSTERING_ROUNDS = 10


@dataclass(frozen=True, repr=False)
class PublicLinks:
    key: ForeignKey
    parents: Ints
    weights: Ints
    partners: list[Candidate]  # the child's variables and its owner's, by link


def public_links(loader: Loader, key: ForeignKey) -> PublicLinks:
    targets = loader.reach(key.table, [key])
    linked = targets >= 0
    partners = [Candidate(axis, codes[linked]) for axis, codes in loader.context(key.table)]
    return PublicLinks(key, targets[linked], loader.weights(key.table)[linked], partners)


def choose_divisions(
    loader: Loader, links: PublicLinks, found: list[Division], sigma: float, allowance: Allowance
) -> list[Division]:
    """The divisions that are worth a marginal with noise `sigma`, the most telling first."""
    most = min(max(round(1.5 * math.log10(allowance.units / sigma) - 1.3), 1), 6)
    weights = links.weights.astype(float)
    scores = []
    for division in found:
        classes = division.classes[links.parents].astype(np.int64)
        # Classes that are popular beyond their size are worth knowing even on their own.
        totals = np.bincount(classes, weights, division.size)
        uneven = np.abs(
            totals - totals.sum() * np.bincount(division.classes) / len(division.classes)
        )
        best = tables.worth(uneven.sum(), division.size, sigma, allowance.units)
        for axis, codes in links.partners:
            loader.db.poll()
            table = np.bincount(classes * axis.size + codes, weights, division.size * axis.size)
            distance = tables.dependence(table.reshape(division.size, axis.size).astype(float))
            best = max(best, tables.worth(distance, table.size, sigma, allowance.units))
        scores.append(best)
    label = Label("choice of public classes", links.key.table, links.key.columns)
    chosen: list[Division] = []
    for division in (
        found[pick] for pick in tables.choose(scores, 4 * ONE, most, allowance, label)
    ):
        if not any(known.refines(division) for known in chosen):
            chosen.append(division)
    return chosen


def infer_classes(
    links: PublicLinks, count: int, known: Division | None, allowance: Allowance
) -> Division | None:
    """Latent classes of rows that attract like children, beyond what `known` explains."""
    sigma = allowance.part(0.85).sigma
    most_codes = min(_MOST_PROFILE_CELLS, allowance.units / (0.5 * sigma)) // count
    partners = [p for p in links.partners if p.axis.size <= min(most_codes, _MOST_PROFILE_CODES)]
    if not partners:
        return None
    blocks = np.zeros(count, np.uint8) if known is None else known.classes
    profiles = [
        tables.tabulate(links.parents, codes, (count, axis.size), links.weights)
        for axis, codes in partners
    ]
    # A unit's weight is shared out among the blocks, so the sum moves no more than one table's.
    distances = [
        sum(tables.dependence(p[blocks == b]) for b in np.unique(blocks)) for p in profiles
    ]
    # Rows are pooled into classes, which spares them much of the noise in their own cells.
    scores = [
        tables.worth(distance, profile.size, sigma / 3, 4 * allowance.units)
        for distance, profile in zip(distances, profiles, strict=True)
    ]
    key, accountant = links.key, allowance.accountant
    label = Label("choice of public profile", key.table, key.columns)
    picks = tables.choose(scores, 4 * ONE, 1, allowance.part(0.15), label)
    if not picks:
        return None
    [pick] = picks
    label = Label("public profiles", key.table, (*key.columns, partners[pick].axis.variable))
    noisy = accountant.gaussian(tables.exact(profiles[pick], ONE), allowance.rho * 0.85, label)
    classes = _clustered(noisy)
    return Division("latent", classes.astype(np.uint8)) if classes.any() else None


def _clustered(noisy: Noisy) -> Ints:
    """K-means on the rows' profiles, from the mean profile and one that leans to each code."""
    totals = np.maximum(noisy.values.sum(axis=1), noisy.sigma)
    mean = np.maximum(noisy.values.sum(axis=0), 1e-9)
    mean /= mean.sum()
    centres: Floats = np.vstack([mean, (mean + np.eye(len(mean))) / 2])
    for _ in range(_CLUSTERING_ROUNDS):
        misfit = totals[:, None] * (centres**2).sum(axis=1) - 2 * noisy.values @ centres.T
        classes = np.unique(misfit.argmin(axis=1), return_inverse=True)[1]
        sums = [noisy.values[classes == n].sum(axis=0) for n in range(classes.max() + 1)]
        centres = np.maximum(sums, 1e-9)
        centres /= centres.sum(axis=1, keepdims=True)
    return classes
