"""Learns how large a table's groups are, long tails included."""

from itertools import pairwise

import numpy as np

from privlava_pg.arrays import Bools, Floats, Ints
from privlava_pg.graphical.tables import GroupSizes
from privlava_pg.noise.figures import ONE
from privlava_pg.variables import Variable

EXACT_SIZES = 32
FAINT = 8
"""A small size that weighs less than so many times the noise may not be the last."""

_EDGES = np.append(np.arange(EXACT_SIZES), np.rint(2 ** np.arange(5, 20.1, 0.25))).astype(np.int64)
_MAX_CODES = 24
_TAIL_ODDS = 30  # that there is a tail, before one is believed


def size_edges(max_children: int | None) -> Ints:
    """Public steps: each small size, then four steps an octave."""
    top = min(max_children or ONE, ONE - 1) + 1
    return np.append(_EDGES[top > _EDGES], top)


def widened(edges: Ints, clear: Bools) -> Ints:
    """Join the large sizes' steps into octaves, but for the `clear` ones. Each has less noise."""
    kept = (edges <= EXACT_SIZES) | (edges & (edges - 1) == 0)
    kept[:-1] |= clear
    kept[1:] |= clear
    kept[-1] = True
    return np.asarray(edges[kept])


def refined(weights: Floats, wide: Ints, edges: Ints) -> Floats:
    """Share each wide step's weight among the steps in it, by an inverse square law."""
    step = np.searchsorted(wide, edges[:-1], side="right") - 1
    shares = -np.diff(1 / (edges + 0.5))
    return np.asarray(weights[step] * shares / np.bincount(step, shares)[step])


def denoise_sizes(noisy: Floats, sigma: float, edges: Ints) -> Floats:
    """The owners' weight in each step, with zero wherever noise could be all that there is.

    A stray owner in a high step would add a million rows, so the bar is high, and the faint end
    of the tail is fitted by a power law rather than read off.
    """
    strong = _stands_out(noisy / sigma)
    weights = np.where(strong, np.maximum(noisy, 0), 0.0)
    if noisy[0] > 4 * sigma:
        weights[0] = noisy[0]
    marks = [0, *(np.flatnonzero(strong[1:]) + 1)]
    for left, right in pairwise(marks):
        gap = noisy[left + 1 : right]
        if gap.sum() > 2.5 * sigma * np.sqrt(len(gap)):
            weights[left + 1 : right] = np.maximum(gap, 0) * gap.sum() / np.maximum(gap, 0).sum()
    if (start := marks[-1] + 1) < len(noisy):
        # Large sizes that have been fading into the noise most likely go on.
        fading = edges[start] > EXACT_SIZES and noisy[start - 1] < 25 * sigma
        odds = 1 if fading else _TAIL_ODDS
        weights[start:] = sigma * _tail(noisy[start:] / sigma, edges[start:], odds)
        # So do small ones. Without firm evidence their tail is kept short, where it can add little.
        end = min(2 * start, EXACT_SIZES, len(noisy))
        dwindling = noisy[start - 1] < min(FAINT * sigma, weights[1:].max() / 2)
        if dwindling and 2 < start < end and not weights[start:].any():
            weights[start:end] = sigma * _tail(noisy[start:end] / sigma, edges[start : end + 1], 1)
    return weights


def _stands_out(scores: Floats) -> Bools:
    """Steps that are far above the noise, alone or in a run."""
    strong = scores > 6
    faint = np.where(strong, 0, scores)
    faint[0] = 0
    for width in (3, 7):
        if width <= len(scores):
            window = np.ones(width)
            raised = np.convolve(faint, window, "same") > 6 * np.sqrt(width)
            strong |= raised & (faint > 2)
    # A mistake costs little right next to a size that is known to occur, and a size that is
    # already scarce is seldom the last.
    for step in range(2, min(EXACT_SIZES, len(scores))):
        strong[step] |= strong[step - 1] and scores[step] > (1.8 if scores[step - 1] < 40 else 3.5)
    return strong


def _tail(scores: Floats, edges: Ints, odds: float) -> Floats:
    """The posterior mean, in σ, of a power law that ends somewhere, or zeros if none is likely."""
    powers = np.array([1.1, 1.4, 1.7, 2, 2.3, 2.7, 3.3, 4, 6, 10])[:, None]
    shapes = -np.diff((edges / edges[0]) ** (1 - powers))
    shapes = (shapes / shapes[:, :1])[:, None] * np.geomspace(0.2, 8, 17)[:, None]
    shapes = shapes.reshape(-1, len(scores))
    # Column j is the log likelihood ratio, against no tail, of a tail that ends with step j.
    evidence = np.cumsum(shapes * scores - shapes**2 / 2, axis=1)
    prior = 1 / (np.log2(edges[1:] / edges[0]) + 0.5) ** 1.5 * np.diff(np.log2(edges))
    posterior = np.exp(evidence - evidence.max()) * prior / prior.sum() / len(shapes)
    if np.log(posterior.sum()) + evidence.max() < np.log(odds):
        return np.zeros(len(scores))
    ends = np.cumsum(posterior.sum(0))
    end = int(np.searchsorted(ends, ends[-1] / 2))
    tail: Floats = posterior[:, end] @ shapes / posterior[:, end].sum()
    tail[end + 1 :] = 0
    return tail


def code_sizes(name: str, edges: Ints, weights: Floats, least: float) -> GroupSizes:
    """Give each size its own code while it weighs at least `least`, and pool the rest."""
    used = max(int(np.flatnonzero(weights).max(initial=0)) + 1, 2)
    edges, weights = edges[: used + 1], weights[:used]
    growth = 1.0
    while (codes := _pooled(edges, weights, least, growth))[-1] >= _MAX_CODES:
        growth *= 1.1
    return GroupSizes(Variable(name, int(codes[-1]) + 1, ordered=True), edges, codes, weights)


def _pooled(edges: Ints, weights: Floats, least: float, growth: float) -> Ints:
    codes = np.zeros(len(weights), np.int64)
    code, start, held = 1, 1, 0.0
    for step in range(1, len(weights)):
        span = edges[step] / edges[start]
        # A code spans few octaves even if it is light: its groups may hold most of the rows.
        full = (held > least and span >= growth) or (held > 0 and span >= 4 * growth)
        if full and (weights[step:].sum() >= least / 2 or span >= 4 * growth):
            code, start, held = code + 1, step, 0.0
        codes[step] = code
        held += weights[step]
    return codes
