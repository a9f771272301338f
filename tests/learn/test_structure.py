from unittest.mock import patch

import numpy as np
import pytest

from privlava_pg.learn.selection import Selection
from tests.learn.households import PRESETS, coded, learn_and_sample


@pytest.mark.parametrize("preset", PRESETS)
def test_a_single_table_keeps_a_chain_of_dependences(backend, preset):
    rng = np.random.default_rng(2)
    a = rng.integers(5, size=20_000)
    b = np.where(rng.random(len(a)) < 0.8, a, rng.integers(5, size=len(a)))
    table = coded(np.full(len(a), -1), a=a, b=b, c=b % 2, d=rng.integers(4, size=len(a)))
    codes = learn_and_sample(backend, preset, 4, table=table)[1]["table"].codes
    assert (codes["a"] == codes["b"]).mean() == pytest.approx(0.84, abs=0.04)
    assert (codes["c"] == codes["b"] % 2).mean() > 0.95
    assert (codes["a"] == codes["d"]).mean() == pytest.approx(0.2, abs=0.04)


@pytest.fixture(scope="module")
def three_levels(backend):
    """Each household has one head. Trips are long in the country, and short in large households."""
    rng = np.random.default_rng(3)
    rural, sizes = rng.integers(2, size=20_000), rng.integers(1, 6, size=20_000)
    household = coded(np.full(len(rural), -1), rural=rural)
    home = np.repeat(np.arange(len(sizes)), sizes)
    head = np.diff(home, append=len(sizes)) > 0
    person = coded(home, household, role=np.where(head, 2, rng.integers(2, size=len(home))))
    traveller = np.repeat(np.arange(len(home)), rng.integers(3, size=len(home)))
    far = rng.random(len(traveller)) < (0.5 + 0.4 * rural - 0.1 * sizes)[home[traveller]]
    trip = coded(traveller, person, far=far)
    return learn_and_sample(backend, "default", 8, household=household, person=person, trip=trip)[1]


def test_each_group_has_one_head(three_levels):
    person = three_levels["person"]
    assert (np.bincount(person.parent, person.codes["role"] == 2) == 1).mean() > 0.97


def test_plain_averages_of_grandchildren_hold_though_rows_were_weighed(three_levels):
    household, person, trip = three_levels.values()
    rural = household.codes["rural"][person.parent[trip.parent]] == 1
    assert trip.codes["far"][rural].mean() == pytest.approx(0.533, abs=0.04)  # weighed: 0.6
    assert trip.codes["far"][~rural].mean() == pytest.approx(0.133, abs=0.04)


def test_the_opening_measures_a_middle_tables_groups_against_those_above(backend):
    rng = np.random.default_rng(4)
    sizes = rng.integers(1, 4, size=20_000)
    household = coded(np.full(len(sizes), -1), rural=rng.integers(2, size=len(sizes)))
    home = np.repeat(np.arange(len(sizes)), sizes)
    person = coded(home, household, adult=rng.integers(2, size=len(home)))
    traveller = np.repeat(np.arange(len(home)), rng.binomial(2, 1 / sizes[home]))
    trip = coded(traveller, person, far=rng.integers(2, size=len(traveller)))
    with patch.object(Selection, "_round"):  # which might find the same by itself
        tables = learn_and_sample(
            backend, "default", 8, household=household, person=person, trip=trip
        )[1]
    homes = tables["person"].parent
    trips = np.bincount(tables["trip"].parent, minlength=len(homes))
    sizes = np.bincount(homes)[homes]
    assert trips[sizes == 1].mean() == pytest.approx(2, abs=0.06)
    assert trips[sizes == 3].mean() == pytest.approx(2 / 3, abs=0.06)
