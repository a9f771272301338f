"""Records a run's noisy answers, and gives the same answers to a run on another database.

A run is private if it is a function of its noisy answers and of public randomness, and if each
question has the sensitivity that it declares. A replay tests both with no statistics.
"""

import hashlib
import io
import math
import pickle
from dataclasses import dataclass, field

import numpy as np
from scipy.special import ndtr

from privlava_pg.noise.figures import ONE
from privlava_pg.noise.samplers import Release, Samplers


@dataclass(frozen=True)
class Question:
    """All that is public about a call to a sampler."""

    release: Release
    cells: int | None
    scale: float
    count: int | None = None
    cut: int | None = None

    def __str__(self):
        label = self.release.label
        return f"{label.purpose} of {label.table} {list(label.columns)}"


@dataclass(frozen=True)
class Exchange:
    question: Question
    exact: object
    answer: object


class Diverged(Exception):
    """The replayed run asked something that the recorded one did not."""


class Recording(Samplers):
    """Draws seeded noise, so that a test meets the same mechanisms every time."""

    def __init__(self, seed=0):
        self.tape = []
        self._rng = np.random.default_rng(seed)

    def gaussian(self, release, values, scale):
        question = Question(release, len(values), scale)
        return self._ask(question, values.copy(), lambda: values + self._noise(len(values), scale))

    def top(self, release, scores, count, scale):
        def draw():
            noisy = scores + self._rng.gumbel(0, scale, len(scores))
            return np.argsort(-noisy)[:count].tolist()

        return self._ask(Question(release, len(scores), scale, count=count), scores.copy(), draw)

    def threshold(self, release, weights, scale, cut):
        def draw():
            noisy = {key: weights[key] + int(self._noise(1, scale)[0]) for key in sorted(weights)}
            return {key: weight for key, weight in noisy.items() if weight >= cut}

        return self._ask(Question(release, None, scale, cut=cut), dict(weights), draw)

    def _noise(self, count, scale):
        return np.rint(self._rng.normal(0, scale, count)).astype(np.int64)

    def _ask(self, question, exact, draw):
        self.tape.append(Exchange(question, exact, self._answer(question, draw)))
        return self.tape[-1].answer.copy()

    def _answer(self, question, draw):
        return draw()


class Replaying(Recording):
    """Answers from another run's tape, whatever the exact figures are."""

    def __init__(self, tape):
        super().__init__()
        self.divergence = None
        self._recorded = iter(tape)

    def _answer(self, question, draw):
        recorded = next(self._recorded, None)
        if recorded is None or recorded.question != question:
            self.divergence = f"asked {question!r} in place of {recorded and recorded.question!r}"
            raise Diverged
        return recorded.answer


def movement(first, second):
    """How far apart two exact answers to one question are, in the mechanism's norm, in units."""
    if first.question.release.mechanism == "threshold":
        shared = first.exact.keys() & second.exact.keys()
        return math.hypot(*(first.exact[key] - second.exact[key] for key in shared)) / ONE
    difference = (first.exact - second.exact).astype(float)
    norm = np.inf if first.question.release.mechanism == "noisy max" else 2
    return float(np.linalg.norm(difference, norm)) / ONE


def exposure(first, second):
    """The chance that a threshold releases a value which only the first database offers."""
    question = first.question
    own = [first.exact[key] for key in first.exact.keys() - second.exact.keys()]
    return float(ndtr((np.array(own) + 1 - question.cut) / question.scale).sum())


def overdrafts(first, second):
    """Each way in which two exact answers are further apart than the ledger paid for."""
    question, moved = first.question, movement(first, second)
    release = question.release
    if moved > release.sensitivity:
        yield f"{question} moved by {moved:.6g}, beyond its sensitivity {release.sensitivity:.6g}"
    # From the noise that the sampler was really given. It holds for noisy max as well.
    cost = (question.count or 1) * (moved * ONE / question.scale) ** 2 / 2
    if cost > release.rho:
        yield f"{question} cost {cost:.6g}, beyond its charge {release.rho:.6g}"
    if release.mechanism == "threshold":
        chance = max(exposure(first, second), exposure(second, first))
        if chance > release.delta:
            yield f"{question} shows a value with chance {chance:.3g}, beyond its delta"


@dataclass
class RememberingBackend:
    """Answers a repeated request from memory. The backend sees nothing but its requests."""

    backend: object
    answers: dict = field(default_factory=dict)
    requests: list = field(default_factory=list)

    def call(self, function, *arguments):
        request = _digest((function, arguments))
        self.requests.append(request)
        if request not in self.answers:
            self.answers[request] = pickle.dumps(self.backend.call(function, *arguments))
        return pickle.loads(self.answers[request])

    def start(self, function, *arguments):
        answer = self.call(function, *arguments)
        return lambda: answer


def _digest(value):
    buffer = io.BytesIO()
    pickler = pickle.Pickler(buffer)
    pickler.fast = True  # so that the bytes do not depend on which objects are shared
    pickler.dump(value)
    return hashlib.sha256(buffer.getvalue()).hexdigest()
