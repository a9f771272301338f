"""Total variation distances between two surveys, as means over all pairs of columns.

With each row as a vector of indicators, one matrix product holds every two-way table at once.
"""

from itertools import combinations, combinations_with_replacement, product
from statistics import fmean

import numpy as np
from scipy import sparse

from benchmarks.data.survey import Survey
from privlava_pg.arrays import Floats, Ints


def distances(real: Survey, synthetic: Survey) -> dict[str, float]:
    """Within each table, across the key, between two members of a household, and of sizes."""
    h = _spans(real.households, synthetic.households)
    p = _spans(real.persons, synthetic.persons)
    blocks = {
        "household": combinations(h, 2),
        "person": combinations(p, 2),
        "cross": product(h, p),
        "sibling": combinations_with_replacement(p, 2),
    }
    ours, theirs = _tables(real, h, p), _tables(synthetic, h, p)
    result = {
        kind: fmean([_distance(ours[kind][pair], theirs[kind][pair]) for pair in pairs] or [0])
        for kind, pairs in blocks.items()
    }
    length = 1 + max(real.sizes.max(), synthetic.sizes.max(initial=0))
    sizes = (np.bincount(survey.sizes, minlength=length) * 1.0 for survey in (real, synthetic))
    return result | {"fan-out": _distance(*sizes)}


def _spans(real: Ints, synthetic: Ints) -> list[slice]:
    """Where each column's indicators lie."""
    widths = np.maximum(real.max(axis=0), synthetic.max(axis=0, initial=0)) + 1
    return [slice(end - width, end) for end, width in zip(widths.cumsum(), widths, strict=True)]


def _tables(survey: Survey, h: list[slice], p: list[slice]) -> dict[str, Floats]:
    households, persons = _indicators(survey.households, h), _indicators(survey.persons, p)
    membership = _indicators(survey.owners[:, None], [slice(0, len(survey.households))])
    members = membership.T @ persons
    # Each person counts once, shared between the others in the household.
    share = 1 / np.maximum(survey.sizes - 1, 1)
    with_self = persons.T @ sparse.diags_array(share[survey.owners]) @ persons
    return {
        "household": (households.T @ households).toarray(),
        "person": (persons.T @ persons).toarray(),
        "cross": (households.T @ members).toarray(),
        "sibling": (members.T @ sparse.diags_array(share) @ members - with_self).toarray(),
    }


def _indicators(rows: Ints, spans: list[slice]) -> sparse.csr_array:
    places = (rows + np.array([span.start for span in spans])).ravel()
    starts = np.arange(len(rows) + 1) * len(spans)
    return sparse.csr_array((np.ones(len(places)), places, starts), (len(rows), spans[-1].stop))


def _distance(real: Floats, synthetic: Floats) -> float:
    return float(np.abs(real / max(real.sum(), 1) - synthetic / max(synthetic.sum(), 1)).sum() / 2)
