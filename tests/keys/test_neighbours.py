"""Each mechanism on neighbouring databases: the second run is fed the first run's answers."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from privlava_pg.database.client import transaction
from privlava_pg.encode.references import tables
from privlava_pg.encode.references.appeal import soft_table
from privlava_pg.encode.references.load import Candidate, load_weights
from privlava_pg.encode.references.walk import from_clause
from privlava_pg.link.model import Axis
from privlava_pg.noise.figures import ONE
from tests.keys.stages import Seeded, encoded

PURPOSES = {
    "row count",
    "counter test",
    "key patterns",
    "key agreement",
    "repeated parents",
    "links of a unit",
    "fan-out",
    "choice of popular parents",
    "popular parents",
    "choice of link marginals",
    "link marginal",
    "popularity",
    "choice of public classes",
    "choice of public profile",
    "public profiles",
}


class Tape(Seeded):
    def __init__(self, earlier=None):
        super().__init__()
        self.entries = []
        self._earlier = earlier

    def gaussian(self, release, values, scale):
        return self._answer(release, values, super().gaussian(release, values, scale))

    def top(self, release, scores, count, scale):
        return self._answer(release, scores, super().top(release, scores, count, scale))

    def _answer(self, release, exact, answer):
        if self._earlier:
            asked, _, answer = self._earlier.entries[len(self.entries)]
            assert asked == release
        self.entries.append((release, exact.copy(), answer))
        return answer


def run(connection, tape):
    """The histogram of each key variable, with `tape` as the source of noise."""
    with transaction(connection) as db, encoded(db, 3000, tape) as (_, _, staged, encoding):
        return [
            load_weights(db, from_clause(staged[table].relation, f.joins), f.sql, f.variable.size)
            for table, features in encoding.features.items()
            for f in features
            if f.variable.name.startswith("key:")
        ]


@pytest.fixture(scope="module")
def recorded(cluster):
    with cluster.database("client") as connection:
        connection.execute(Path(__file__).with_name("neighbours.sql").read_text())
        tape = Tape()
        yield connection, tape, run(connection, tape)


def test_the_schema_exercises_every_mechanism(recorded):
    assert {release.label.purpose for release, *_ in recorded[1].entries} >= PURPOSES


@pytest.mark.parametrize("member", [0, 1, 4, 15, 599])
def test_removing_a_unit_moves_no_figure_beyond_its_sensitivity(recorded, member):
    connection, first, histograms = recorded
    second = Tape(first)
    with connection.transaction(force_rollback=True):
        connection.execute("SET LOCAL session_replication_role = replica")
        for table, column in (("transfer", "payer"), ("card", "member"), ("member", "id")):
            connection.execute(f"DELETE FROM {table} WHERE {column} = {member}")
        others = run(connection, second)
    for (release, before, _), (_, after, _) in zip(first.entries, second.entries, strict=True):
        norm = np.inf if release.mechanism == "noisy max" else 2
        assert np.linalg.norm(before - after, norm) <= release.sensitivity * ONE, release.label
    for before, after in zip(histograms, others, strict=True):
        assert (before >= after).all() and (before - after).sum() <= ONE


@given(st.integers(0, 2**32), st.sampled_from([1.0, 2.0, 16.0]))
def test_tables_of_links_move_no_further_than_their_bounds(seed, cap):
    """The unit has parent 0 and the first links. Few parents make the worst cases likely."""
    rng = np.random.default_rng(seed)
    own = ONE // (count := int(rng.integers(1, 4)))
    weights = np.concatenate([[own] * count, rng.choice([1, ONE // 3, ONE], rng.integers(60))])
    weights, parents = weights.astype(int), rng.integers(0, 3, len(weights))
    child, parent = rng.integers(0, 2, len(weights)), rng.integers(0, 2, 3)
    candidate = Candidate(Axis("v", np.arange(2, dtype=np.uint8)), parent)

    def measure(links, parent_weights):
        linked = tables.clipped(weights[links], parents[links], parent_weights, cap)
        incoming = np.bincount(parents[links], weights[links], 3)
        return (
            tables.tabulate(child[links], parent[parents[links]], (2, 2), linked),
            soft_table(candidate, incoming, parent_weights, np.array([0.0, 1, 4, 16])),
        )

    everything = np.arange(len(weights))
    before = measure(everything, np.full(3, ONE))
    after = measure(everything[(everything >= count) & (parents != 0)], np.array([0, ONE, ONE]))
    bounds = [tables.movement(cap), (3 * ONE, 5**0.5 * ONE)]
    for old, new, (l1, l2) in zip(before, after, bounds, strict=True):
        assert np.abs(old - new).sum() <= l1 + 1 and np.linalg.norm(old - new) <= l2 + 1
        assert abs(tables.dependence(old) - tables.dependence(new)) <= 4 * l1 + 1


def test_the_bound_on_clipped_links_is_tight():
    weights, parents = np.full(12, ONE), np.repeat([0, 1], [10, 2])
    codes = np.array([0] * 11 + [1])
    before = tables.clipped(weights, parents, np.full(2, ONE), 1.0)
    after = tables.clipped(weights[11:], parents[11:], np.full(2, ONE), 1.0)
    moved = np.bincount(codes, before) - np.bincount(codes[11:], after)
    assert np.linalg.norm(moved) > 0.7 * tables.movement(1.0)[1]
