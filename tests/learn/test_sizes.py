from unittest.mock import patch

import numpy as np
import pytest

from privlava_pg.graphical.rows import Rows
from privlava_pg.learn.sizes import code_sizes, denoise_sizes, size_edges
from privlava_pg.noise.accountant import Accountant
from privlava_pg.sample.tables import draw_sizes
from tests.learn.households import coded, learn_and_sample

EDGES = size_edges(None)


def mirrored(sizes, sigma, seed):
    rng = np.random.default_rng(seed)
    weights = denoise_sizes(rng.normal(np.histogram(sizes, EDGES)[0], sigma), sigma, EDGES)
    model = code_sizes("size", EDGES, weights, 6 * sigma)
    shares = np.cumsum(np.bincount(model.codes, model.weights)) / weights.sum()
    codes = np.searchsorted(shares, (np.arange(len(sizes)) + 0.5) / len(sizes)).astype(np.uint8)
    return draw_sizes(model, Rows.grouped({"size": codes}, np.full(len(sizes), -1), None), rng)


def test_one_huge_group_and_noise_in_empty_steps_leave_no_trace():
    sizes = np.append(np.arange(15_000) % 3 + 1, 20_000)
    for seed in range(50):
        drawn = mirrored(sizes, 20, seed)
        assert drawn.min() == 1
        assert drawn.max() < 100
        assert drawn.sum() == pytest.approx(30_000, rel=0.05)


def test_a_long_tail_keeps_its_shape_and_its_total():
    sizes = np.minimum(((np.arange(30_000) + 0.5) / 30_000) ** -1.1, 4000).astype(int)
    for seed in range(10):
        drawn = mirrored(sizes, 3, seed)
        assert drawn.sum() == pytest.approx(sizes.sum(), rel=0.2)
        assert drawn.max() > 1000
        for share in (0.5, 0.9, 0.99):
            assert np.quantile(drawn, share) == pytest.approx(np.quantile(sizes, share), rel=0.25)


def test_small_sizes_that_dwindle_into_the_noise_keep_their_total():
    sizes = np.random.default_rng(0).geometric(0.25, 15_000)
    totals = [mirrored(sizes, 100, seed).sum() for seed in range(100)]
    assert np.median(totals) == pytest.approx(sizes.sum(), rel=0.08)


def test_sizes_that_end_abruptly_get_no_tail():
    sizes = np.arange(15_000) % 7 + 1
    assert np.mean([mirrored(sizes, 300, seed).max() == 7 for seed in range(100)]) > 0.9


def test_a_second_hump_far_from_the_first_survives():
    sizes = np.append(np.arange(10_000) % 2, np.arange(1000) % 200 + 400)
    assert mirrored(sizes, 10, 0).sum() == pytest.approx(sizes.sum(), rel=0.12)


def test_no_step_goes_past_a_known_limit():
    assert size_edges(1).tolist() == [0, 1, 2]
    assert size_edges(40)[-1] == 41


def test_a_table_with_a_long_tail_keeps_its_total(backend):
    sizes = np.minimum(((np.arange(10_000) + 0.5) / 10_000) ** -1.1, 1000).astype(int)
    authors = coded(np.full(len(sizes), -1))
    posts = coded(np.repeat(np.arange(len(sizes)), sizes), authors)
    mirror = learn_and_sample(backend, "default", 16, authors=authors, posts=posts)[1]["posts"]
    assert len(mirror) == pytest.approx(sizes.sum(), rel=0.15)
    assert 500 < mirror.position.max() < 20_000


@pytest.mark.parametrize(("eps", "share"), [(0.02, 0.25), (8, 0.05)])
def test_sizes_get_more_of_the_budget_under_heavy_noise(backend, eps, share):
    households = coded(np.full(5000, -1))
    persons = coded(np.arange(8000) * 5 // 8, households)
    accountant = Accountant(eps, 1e-6)
    with patch("tests.learn.households.Accountant", return_value=accountant):
        learn_and_sample(backend, "default", eps, households=households, persons=persons)
    [first, *_] = [r for r in accountant.releases if r.label.purpose == "group sizes"]
    assert first.rho == pytest.approx(share * accountant.rho / 2)  # two tables of equal need
