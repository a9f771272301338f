from collections import Counter

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from privlava_pg.link.pool import Pool

SEEDS = st.integers(0, 2**32)


def random_pool(rng):
    size = rng.integers(1, 40)
    homes, usable = rng.integers(-1, 4, size), rng.random(size) < 0.9
    pool = Pool([homes], usable, rng.exponential(size=size) + 0.01, rng)
    wanted = rng.integers(-1, 5, rng.integers(0, 200))
    return pool, pool.partition.find([wanted], len(wanted))


@given(SEEDS)
def test_each_parent_gets_its_share_of_its_block_to_within_one(seed):
    rng = np.random.default_rng(seed)
    pool, blocks = random_pool(rng)
    preferences = [(rng.integers(-1, 3, len(blocks)), rng.integers(0, 3, len(pool.weights)))]
    chosen = pool.allot(blocks, preferences, lambda: None)
    assert ((chosen < 0) == (blocks < 0)).all()
    assert (pool.partition.blocks[chosen] == blocks)[blocks >= 0].all()
    for parent in pool.parents:
        home = pool.partition.blocks[parent]
        share = pool.weights[parent] / pool.weights[pool.partition.blocks == home].sum()
        assert abs((chosen == parent).sum() - share * (blocks == home).sum()) < 1 + 1e-9


def test_preferences_are_met_as_far_as_places_allow():
    rng = np.random.default_rng(0)
    pool = Pool([], np.ones(10, bool), np.ones(10), rng)
    wishes = np.repeat([0, 1], [70, 30])
    chosen = pool.allot(np.zeros(100, int), [(wishes, np.arange(10) % 2)], lambda: None)
    assert (chosen % 2 == wishes).sum() == 50 + 30


@given(SEEDS, st.integers(1, 3))
def test_a_child_finds_a_vacancy_unless_its_block_is_full(seed, most):
    rng = np.random.default_rng(seed)
    pool, blocks = random_pool(rng)
    scopes = rng.integers(0, 6, len(blocks))
    taken = np.unique(rng.integers(0, [6, len(pool.weights)], (60, 2)), axis=0).T
    chosen = pool.vacancies(blocks, scopes, tuple(taken), most)
    uses = Counter(zip(*taken, strict=True))
    uses.update(zip(scopes[chosen >= 0], chosen[chosen >= 0], strict=True))
    assert max(uses.values()) <= most
    assert (pool.partition.blocks[chosen] == blocks)[chosen >= 0].all()
    for child in np.flatnonzero((chosen < 0) & (blocks >= 0)):
        mates = np.flatnonzero(pool.partition.blocks == blocks[child])
        assert all(uses[scopes[child], parent] == most for parent in mates)
