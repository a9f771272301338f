"""One unit more moves each exact answer by at most its sensitivity, and changes nothing else."""

import numpy as np
import pytest

from privlava_pg.noise.figures import ONE
from tests.columns.roundtrip import Seeded, measure

COLUMNS = """amount numeric(12, 2), ratio float8, code smallint, label text, wait interval,
    opened timestamp, closed timestamp, seen date, span numrange, size size,
    CHECK (opened <= closed)"""
USUAL = """CASE WHEN i % 3 = 0 THEN 4321 ELSE round(random() * 9000) END, random(), i % 5,
    'label ' || i % 4, i % 9 * interval '1 month', t, t + i % 50 * interval '1 hour',
    t::date + i % 3, numrange(i, i + 2), ('s' || i % 40)::size"""
# The added unit's j-th row.
ADDED = {
    "extreme": """9e9, 'NaN', 32767, 'alone', '1000 years', '0001-01-01', 'infinity', '9999-01-01',
        '(,)', 's39'""",
    "usual": """4321, 0.5, 1, 'label 1', '1 month', '2015-06-01', '2015-06-02', '2015-06-01',
        '[5,7)', 's1'""",
    "scattered": """j * 91, 10 ^ (j % 60 - 30), j, 'own ' || j, j * interval '1 day',
        date '2000-01-01' + 99 * j, date '2000-01-01' + 100 * j, date '1990-01-01' + 77 * j,
        numrange(-j, j), ('s' || j % 40)::size""",
    "null": ", ".join(["NULL"] * 10),
}


class Tape(Seeded):
    """Records each question with its answer, or gives the answers of an earlier run."""

    def __init__(self, earlier=None):
        super().__init__()
        self.questions, self.answers = [], []
        self._earlier = earlier

    def _answer(self, release, exact, fresh):
        self.questions.append((release, exact))
        self.answers.append(self._earlier.answers[len(self.answers)] if self._earlier else fresh)
        return self.answers[-1]

    def gaussian(self, release, values, scale):
        noisy = super().gaussian(release, values, scale)
        return noisy if release.mechanism == "threshold" else self._answer(release, values, noisy)

    def top(self, release, scores, count, scale):
        return self._answer(release, scores, super().top(release, scores, count, scale))

    def threshold(self, release, weights, scale, cut):
        return self._answer(release, weights, super().threshold(release, weights, scale, cut))


def run(connection, earlier=None):
    tape = Tape(earlier)
    return tape, measure(connection, "event", sigma=4, samplers=tape, units=3000)


@pytest.fixture(scope="module")
def recorded(shared):
    labels = ", ".join(f"'s{number}'" for number in range(40))
    shared.execute(
        f"""CREATE TYPE size AS ENUM ({labels});
        CREATE TABLE holder (id integer PRIMARY KEY, joined date);
        CREATE TABLE event (holder_id integer REFERENCES holder, {COLUMNS});
        INSERT INTO holder SELECT i, date '2014-01-01' + i / 3 FROM generate_series(1, 3000) i;
        INSERT INTO event SELECT 1 + i % 3000, {USUAL}
        FROM (SELECT i, timestamp '2015-01-01' + random() * interval '900 days' AS t
              FROM generate_series(1, 5000) i) t"""
    )
    return run(shared)


def distance(release, first, second):
    if release.mechanism == "threshold":
        # A value that only one side lists is below the floor on the other, so at most ONE above it.
        alone = {**first, **second}.keys() - (first.keys() & second.keys())
        assert all({**first, **second}[key] <= (release.scale / 8 + 1) * ONE + 1 for key in alone)
        return np.linalg.norm([first[key] - second[key] for key in first.keys() & second.keys()])
    return np.linalg.norm(first - second, np.inf if release.mechanism == "noisy max" else 2)


def test_the_recorded_run_uses_every_mechanism(recorded):
    assert {release.label.purpose for release, _ in recorded[0].questions} == {
        "bounds", "point masses", "round values", "histogram", "magnitude", "months or days",
        "calendar rhythm", "date to follow", "range brackets", "frequent values", "categories",
    }  # fmt: skip


@pytest.mark.parametrize(
    ("kind", "rows"), [("extreme", 1), ("usual", 700), ("scattered", 300), ("null", 2)]
)
def test_one_more_unit_stays_within_every_sensitivity(shared, recorded, kind, rows):
    first, trip = recorded
    with shared.transaction(force_rollback=True):
        shared.execute(
            f"""INSERT INTO holder VALUES (9999, '1066-10-14');
            INSERT INTO event SELECT 9999, {ADDED[kind]} FROM generate_series(1, {rows}) j"""
        )
        second, other = run(shared, first)
    moved = []
    for (release, exact), (again, nearby) in zip(first.questions, second.questions, strict=True):
        assert again == release
        moved.append(distance(release, exact, nearby) / ONE / release.sensitivity)
    assert 0 < max(moved) <= 1
    with np.printoptions(threshold=10**6, precision=17):
        assert repr(other.model) == repr(trip.model)
    assert [f.sql for f in other.features.values()] == [f.sql for f in trip.features.values()]
