"""Tries to tell two neighbours apart, and prints a lower bound on ε beside the claimed one.

The exit status is 1 if the bound exceeds the claim. With --plant-bug it is 1 if it does not.
"""

import argparse
import sys
from collections.abc import Callable
from contextlib import nullcontext
from functools import partial

import psycopg

from benchmarks.audit import game
from benchmarks.audit.attack import Observation, choose_test
from benchmarks.audit.bound import CONFIDENCE, lower_bound
from privlava_pg.backend.process import Backend
from privlava_pg.install.sandbox import temporary_server
from privlava_pg.options import Options
from privlava_pg.runs.arguments import EPS_RANGE

DELTA = 1e-8


def main() -> int:
    given = _arguments()
    with (
        temporary_server() as dsn,
        psycopg.connect(dsn, autocommit=True) as connection,
        Backend(Options()) as backend,
        game.planted_bug() if given.plant_bug else nullcontext(),
    ):
        game.load(connection)
        observe = partial(
            game.observe, connection, backend, eps=given.eps, delta=DELTA, preset=given.preset
        )
        test = choose_test(*_play(observe, given.practice, "practice"), DELTA)
        absent, present = _play(observe, given.runs, "counted")

    hits, alarms = test.positives(present), test.positives(absent)
    bound = max(float(lower_bound(hits, alarms, given.runs, DELTA)), 0.0)
    print(f"test: {test.statistic.name}, above {test.cut:.4g}")
    print(f"positive in {hits} of {given.runs} runs with the canary, and {alarms} without it")
    print(f"claimed epsilon: {given.eps:g} at delta = {DELTA:g}")
    print(
        f"{CONFIDENCE:.0%} lower bound: {bound:.2f} (at most {_ceiling(given.runs):.2f} can show)"
    )
    print("the claim is refuted" if bound > given.eps else "the claim stands")
    return int((bound > given.eps) != given.plant_bug)


def _ceiling(runs: int) -> float:
    return float(lower_bound(runs, 0, runs, DELTA))


def _play(
    observe: Callable[[str], Observation], runs: int, kind: str
) -> tuple[list[Observation], list[Observation]]:
    absent, present = [], []
    for number in range(runs):
        if number % 25 == 0:
            print(f"{kind} runs: {number} of {runs} on each neighbour", file=sys.stderr)
        absent.append(observe("absent"))
        present.append(observe("present"))
    return absent, present


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.audit", description=__doc__)
    parser.add_argument("--eps", type=float, default=1.6, help="the claim (default 1.6)")
    parser.add_argument("--preset", choices=["default", "paper"], default="default")
    parser.add_argument("--runs", type=int, default=100, help="counted, on each neighbour")
    parser.add_argument("--practice", type=int, default=20, help="runs that choose the test")
    parser.add_argument("--plant-bug", action="store_true", help="count rows in place of units")
    given = parser.parse_args()
    if min(given.runs, given.practice) < 1:
        parser.error("--runs and --practice must be at least 1")
    if not EPS_RANGE[0] <= given.eps < _ceiling(given.runs):
        parser.error(
            f"--eps must be from {EPS_RANGE[0]:g} to {_ceiling(given.runs):.2f}, the most that "
            f"{given.runs} runs could refute: raise --runs for more"
        )
    return given


if __name__ == "__main__":
    sys.exit(main())
