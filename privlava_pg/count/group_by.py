"""Counts marginals over a row's own variables with GROUP BY, so that only the counts come back."""

from collections.abc import Mapping

import numpy as np

from privlava_pg.arrays import Ints
from privlava_pg.count.blocks import RELATION, Stored
from privlava_pg.database.interface import Database
from privlava_pg.graphical.histograms import Bundle
from privlava_pg.graphical.marginals import Term

_RECORD = np.dtype([("cell", ">i4"), ("weight", ">i8")])

# A weight is at most 2^20, so its fourth byte is zero.
_WEIGHT = " | ".join(f"(get_byte(weights, 4 * i + {n}) << {8 * n})" for n in range(3))


def group_by(db: Database, bundle: Bundle, codes: Mapping[str, Stored], weight: Stored) -> Ints:
    """The weight in each of the bundle's cells. A latent class is joined in like any variable."""
    cell, columns = "0", ""
    for n, term in enumerate(bundle.terms):
        cell = f"({cell}) * {term.size} + {_recoded(term, f'get_byte(codes{n}, i)')}"
        columns += f""", (SELECT c.data || '' FROM {RELATION} c
            WHERE c.number = {codes[term.variable].number} AND c.block = w.block) AS codes{n}"""
    # Concatenating, behind OFFSET 0, fetches a block once and not once for each of its bytes.
    # The second fence keeps blocks out of whatever the grouping sorts or spills.
    ((answer,),) = db.query(
        f"""WITH blocks AS (
            SELECT w.data || '' AS weights{columns} FROM {RELATION} w
            WHERE w.number = {weight.number} OFFSET 0
        ), coded AS (
            SELECT {cell} AS cell, {_WEIGHT} AS weight
            FROM (SELECT *, generate_series(0, length(weights) / 4 - 1) AS i FROM blocks) unpacked
            OFFSET 0
        )
        SELECT string_agg(int4send(cell) || int8send(weight), '') AS counts
        FROM (SELECT cell, sum(weight) AS weight FROM coded GROUP BY cell) cells"""
    )
    records = np.frombuffer(answer or b"", _RECORD)
    counts = np.zeros(int(np.prod(bundle.shape)), np.int64)
    counts[records["cell"]] = records["weight"]
    return counts


def _recoded(term: Term, code: str) -> str:
    if not term.merged:
        return code
    return f"get_byte(decode('{bytes(term.merged).hex()}', 'hex'), {code})"
