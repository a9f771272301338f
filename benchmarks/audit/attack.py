"""Chooses a test for the canary from practice runs, which the bound must then leave out."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from benchmarks.audit.bound import lower_bound


@dataclass(frozen=True)
class Observation:
    """What one run gave away, and what only practice runs may show."""

    released: Mapping[Hashable, float]  # noisy answers, and figures of the mirror
    exact: Mapping[Hashable, tuple[float, float]]  # each noisy answer's exact value and noise


@dataclass(frozen=True)
class Statistic:
    """A weighted sum of released figures, each less a centre. A missing one adds nothing."""

    name: str
    terms: Mapping[Hashable, tuple[float, float]]

    def scores(self, runs: Sequence[Observation]) -> np.ndarray:
        return np.array([self._score(run.released) for run in runs])

    def _score(self, released: Mapping[Hashable, float]) -> float:
        terms = self.terms.items()
        return sum(weight * (released.get(key, centre) - centre) for key, (weight, centre) in terms)


@dataclass(frozen=True)
class Test:
    statistic: Statistic
    cut: float

    def positives(self, runs: Sequence[Observation]) -> int:
        return int((self.statistic.scores(runs) > self.cut).sum())


def choose_test(
    absent: Sequence[Observation], present: Sequence[Observation], delta: float
) -> Test:
    """The statistic and the cut that give the highest bound on these runs."""
    tests = [
        _best_cut(statistic, absent, present, delta) for statistic in _statistics(absent, present)
    ]
    return max(tests, key=lambda found: found[0])[1]


def _best_cut(
    statistic: Statistic,
    absent: Sequence[Observation],
    present: Sequence[Observation],
    delta: float,
) -> tuple[float, Test]:
    without, within = statistic.scores(absent), statistic.scores(present)
    seen = np.unique([without, within])
    cuts = (seen[:-1] + seen[1:]) / 2 if len(seen) > 1 else seen
    hits, alarms = ((scores[:, None] > cuts).sum(axis=0) for scores in (within, without))
    # Scaled up, so that a cut is judged by its rates more than by the shortness of the practice.
    # Half a miss and half a false alarm keep it from resting on a few extreme runs.
    bounds = lower_bound(8 * hits + 4, 8 * alarms + 4, 8 * len(absent) + 8, delta)
    return float(bounds.max()), Test(statistic, float(cuts[bounds.argmax()]))


def _statistics(
    absent: Sequence[Observation], present: Sequence[Observation]
) -> Iterator[Statistic]:
    yield _likelihood_ratio(absent, present)
    for key in absent[0].released:
        if key not in absent[0].exact:
            without, within = (
                np.mean([r.released[key] for r in runs]) for runs in (absent, present)
            )
            yield Statistic(f"the mirror's {key}", {key: (1.0 if within >= without else -1.0, 0.0)})


def _likelihood_ratio(absent: Sequence[Observation], present: Sequence[Observation]) -> Statistic:
    """The most powerful test on those noisy answers whose exact value the database alone fixes."""
    without, within = _steady(absent), _steady(present)
    terms = {
        key: ((within[key][0] - exact) / noise**2, (within[key][0] + exact) / 2)
        for key, (exact, noise) in without.items()
        if key in within and within[key][0] != exact
    }
    return Statistic(f"the likelihood ratio of {len(terms)} noisy answers", terms)


def _steady(runs: Sequence[Observation]) -> dict[Hashable, tuple[float, float]]:
    seen: dict[Hashable, list[tuple[float, float]]] = {}
    for run in runs:
        for key, answer in run.exact.items():
            seen.setdefault(key, []).append(answer)
    return {
        key: (answers[0][0], float(np.mean([noise for _, noise in answers])))
        for key, answers in seen.items()
        if len(answers) > len(runs) / 10 and len({exact for exact, _ in answers}) == 1
    }
