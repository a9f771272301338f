"""The audit's samplers and seeded randomness can be passed from Python, and from nowhere else."""

import inspect
import re
from pathlib import Path

import privlava_pg
from privlava_pg import Client, run
from privlava_pg.server import Server
from tests.support.runs import refused
from tests.support.shop import POLL

HOOKS = {"samplers", "rng", "backend"}

# A superuser's stand-in for the pipeline, which reports the randomness that a run was given.
SPY = """
DO LANGUAGE plpython3u $$
plpy.execute("SELECT privlava._load()")
import numpy as np
from privlava_pg import errors, pipeline
from privlava_pg.noise.figures import ONE, Exact, Label

def spy(db, schema, options, accountant, backend, rng):
    noisy = accountant.gaussian(Exact(np.zeros(4, int), ONE), accountant.rho, Label("", ""))
    state = errors.State.INTERNAL_ERROR
    raise errors.PrivlavaError(state, f"{noisy.values}", detail=f"{rng.random()}", hint="spy")

pipeline.learn_model = spy
$$"""


def test_sql_can_pass_only_positional_arguments_and_the_hooks_take_keywords():
    parameters = inspect.signature(run.synthesize).parameters
    assert {parameters[name].kind for name in HOOKS} == {inspect.Parameter.KEYWORD_ONLY}
    kinds = {parameter.kind for parameter in inspect.signature(Server.call).parameters.values()}
    assert kinds == {inspect.Parameter.POSITIONAL_OR_KEYWORD, inspect.Parameter.VAR_POSITIONAL}


def test_sql_refuses_a_hook_or_a_seed_as_an_argument(extension):
    for name in [*HOOKS, "seed"]:
        with refused("42883"):
            extension.execute(f"SELECT privlava.synthesize('public', 1, {name} => '1')")


def test_the_python_api_takes_no_hook():
    for method in (Client.__init__, Client.synthesize, Client.resample):
        parameters = inspect.signature(method).parameters.values()
        assert not [p for p in parameters if p.name in HOOKS or p.kind == p.VAR_KEYWORD]


def test_seeding_the_session_does_not_seed_a_run(extension):
    extension.execute(POLL)
    extension.execute(SPY)
    draws = []
    for _ in range(2):
        extension.execute("SELECT setseed(0); SET privlava.seed = 0")
        with refused("XX000", "spy") as said:
            extension.execute("SELECT privlava.synthesize('poll', 1)")
        draws.append(said[:2])
    noises, publics = zip(*draws, strict=True)
    assert len(set(noises)) == len(set(publics)) == 2


def test_no_environment_variable_steers_what_sees_private_rows():
    package = Path(privlava_pg.__file__).parent
    stages = [
        path
        for name in ("noise", "encode", "count", "learn")
        for path in (package / name).rglob("*.py")
    ]
    paths = [*stages, *(path for path in package.glob("*.py") if path.name != "server.py")]
    assert len(stages) > 20
    assert [path.name for path in paths if re.search(r"environ\b|getenv", path.read_text())] == []
