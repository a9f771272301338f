"""What is worked out for each group on its own: its order and its latent class.

Each result depends on the group's own codes and on public parameters alone, in integer
arithmetic. So adding or removing a unit changes nothing in any other unit.
"""

import numpy as np
from numpy.typing import NDArray

from privlava_pg.arrays import Codes, Floats, Ints
from privlava_pg.graphical.groups import Classifier, Order
from privlava_pg.graphical.marginals import GROUP
from privlava_pg.graphical.rows import LINKED_SIBLINGS, Rows


def leader_scores(rows: Rows, variable: str, shares: Floats) -> Ints:
    """For each code, how much more often than by chance exactly one member of a group has it.

    A group adds between -1 and 1 times its weight to each score, and one unit's groups weigh
    at most ONE.
    """
    starts, sizes = rows.groups()
    group = np.repeat(np.arange(len(starts)), sizes)
    counts = np.bincount(
        group * len(shares) + rows.codes[variable], None, len(starts) * len(shares)
    )
    size = np.arange(LINKED_SIBLINGS + 1)[:, None]
    chance = np.rint(1024 * size * shares * (1 - shares) ** np.maximum(size - 1, 0)).astype(int)
    judged = (sizes > 1) & (sizes <= LINKED_SIBLINGS)
    excess = 1024 * (counts.reshape(-1, len(shares))[judged] == 1) - chance[sizes[judged]]
    weight = (rows.weight[starts].astype(np.int64) * sizes)[judged] // 1024
    return np.asarray(weight @ excess)


def arrangement(rows: Rows, order: Order) -> Ints:
    """The permutation that puts each group in order.

    Ties are broken by a hash of the group's and the row's codes, never by keys or physical
    order. The group's part keeps a tie from always falling the same way.
    """
    starts, sizes = rows.groups()
    digest = np.full(len(rows), order.salt, np.uint64)
    for name in sorted(rows.codes):
        digest = _mix(digest + rows.codes[name])
    digest = _mix(digest + np.repeat(np.add.reduceat(digest, starts), sizes))
    rank = np.zeros(len(rows), np.int64)
    if order.variable is not None:
        codes = rows.codes[order.variable]
        rank += np.where(codes == order.leader, 0, codes.astype(np.int64) + 1)
    return np.lexsort((digest, rank + 256 * np.repeat(starts, sizes)))


def _mix(state: NDArray[np.uint64]) -> NDArray[np.uint64]:
    state = (state ^ (state >> np.uint64(31))) * np.uint64(0x9E3779B97F4A7C15)
    return state ^ (state >> np.uint64(29))


def likeliest_classes(rows: Rows, classifier: Classifier) -> Codes:
    """The E step: the class under which each group is likeliest."""
    starts, _ = rows.groups()
    scores = np.zeros((len(rows), classifier.prior.shape[1]), np.int32)
    for scope, table in classifier.evidence:
        cell = np.zeros(len(rows), np.intp)
        for term in scope:
            cell = cell * term.size + rows.term(term)
        scores += table.take(cell, axis=0)
    totals = np.add.reduceat(scores, starts, dtype=np.int64)
    totals += classifier.prior[rows.codes[GROUP][starts]]
    return np.asarray(totals.argmax(1), np.uint8)
