import numpy as np
import pytest

from privlava_pg.graphical.marginals import Marginal, Term, shape
from privlava_pg.learn.contexts import with_contexts
from privlava_pg.learn.scoring import estimate

A, B, C, POSITION = Term("a", 2), Term("b", 3), Term("c", 4), Term("position", 2)
ORDER = {"a": 0, "b": 1, "c": 2}


def of(whose, term):
    return Term(term.variable, term.size, whose)


def flat(scope, value=1.0):
    return Marginal(scope, np.full(shape(scope), value), 1.0)


@pytest.mark.parametrize(
    ("scope", "contexts"),
    [
        ((A, B), []),
        ((A, POSITION), []),
        ((C, A, B), [(A, B)]),
        ((A, B, C, POSITION), [(A, POSITION), (A, B, POSITION)]),
        ((A, B, of("owner", C)), [(A, of("owner", C))]),
        ((of("first", A), A, B), [(of("first", A), A)]),
        ((A, B, of("previous", C), C), []),
    ],
)
def test_a_context_has_the_terms_known_at_an_earlier_draw_and_weighs_rows_alike(scope, contexts):
    assert [m.scope for m in with_contexts([flat(scope)], ORDER)] == [scope, *contexts]


def test_a_context_is_pooled_with_its_own_measurement_by_their_noise():
    narrow, _ = with_contexts([flat((A, B), 9), flat((A, B, C), 1)], ORDER)
    np.testing.assert_allclose(narrow.values, 0.8 * 9 + 0.2 * 4)
    assert narrow.sigma == pytest.approx(0.8**0.5)


def test_a_wide_candidate_is_not_scored_by_the_errors_of_its_context():
    truth = np.array([[30.0, 0, 0], [0, 15, 15]])[..., None] * np.ones(4)
    wide = estimate((A, B, C), np.full((2, 3, 4), 10.0), 240, ORDER)
    narrow = estimate((A, B), np.full((2, 3), 40.0), 240, ORDER)
    assert wide.distance(truth) == pytest.approx(0, abs=1e-6)
    assert narrow.distance(truth.sum(2)) > 100
