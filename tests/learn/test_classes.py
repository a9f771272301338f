import numpy as np
import pytest

from tests.learn.households import PRESETS, coded, learn_and_sample

HOUSEHOLDS, MEMBERS = 20_000, 4


@pytest.fixture(scope="module", params=PRESETS)
def planted(request, backend):
    """Households of two hidden kinds. Each column of a member leans the household's way."""
    rng = np.random.default_rng(1)
    kind = rng.integers(2, size=HOUSEHOLDS)
    parent = np.repeat(np.arange(HOUSEHOLDS), MEMBERS)
    household = coded(np.full(HOUSEHOLDS, -1), rural=kind ^ (rng.random(HOUSEHOLDS) < 0.1))
    columns = {name: kind[parent] ^ (rng.random(len(parent)) < 0.2) for name in "abcd"}
    person = coded(parent, household, **columns)
    models, mirror = learn_and_sample(backend, request.param, 8, household=household, person=person)
    classes = [household.codes[name] for name in models["person"].grouping.classes]
    return kind, np.unique(classes, axis=1, return_inverse=True)[1], mirror


def test_em_recovers_planted_classes(planted):
    kind, found, _ = planted
    agreement = np.bincount(found * 2 + kind, minlength=2 * found.max() + 2).reshape(-1, 2)
    assert agreement.max(1).sum() / HOUSEHOLDS > 0.9  # by chance it would be 0.5


def test_members_agree_with_their_household_and_each_other(planted):
    household, person = planted[2]["household"], planted[2]["person"]
    a, b = person.codes["a"], person.codes["b"]
    later = np.flatnonzero(person.position > 0)
    assert (a == household.codes["rural"][person.parent]).mean() == pytest.approx(0.74, abs=0.07)
    assert (a[later] == b[later - 1]).mean() == pytest.approx(0.68, abs=0.07)
