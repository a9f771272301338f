"""The backend's process, apart from anything that it computes."""

import os
import pickle
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import psutil
import pytest

from privlava_pg.backend.process import Backend
from privlava_pg.options import Options
from tests.support.runs import eventually, refused


class Call:
    """Becomes the result of a call in whichever process unpickles it."""

    def __init__(self, function, *arguments):
        self.reduced = function, arguments

    def __reduce__(self):
        return self.reduced


def start(backend, value):
    return backend.start("wire.decode", pickle.dumps(value))


def test_large_calls_overlap_and_each_gets_its_own_result(backend):
    arrays = [np.full(1_000_000, number) for number in range(3)]
    results = [start(backend, array) for array in arrays]
    for result, array in reversed(list(zip(results, arrays, strict=True))):
        np.testing.assert_array_equal(result(), array)


def test_running_out_of_memory_is_named_and_the_backend_goes_on(backend):
    with refused("53200", "privlava.memory"):
        start(backend, Call(bytearray, 1 << 60))()
    assert start(backend, "alive")() == "alive"


def test_a_jax_array_never_reaches_the_parent(backend):
    with refused("38000", "JAX value"):
        start(backend, Call(eval, "{'a': [__import__('jax').numpy.zeros(2)]}"))()


def test_the_child_inherits_no_descriptor_signal_mask_or_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("JAX_COMPILATION_CACHE_DIR", str(tmp_path))
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGTERM])
    try:
        with (tmp_path / "open").open("w") as file:
            os.set_inheritable(file.fileno(), True)
            with Backend(Options()) as backend:
                config = "__import__('jax').config"
                asked = f"{config}.jax_compilation_cache_dir, {config}.jax_enable_x64"
                assert start(backend, Call(eval, asked))() == (None, False)
                assert psutil.Process(backend.pid).open_files() == []
                os.kill(backend.pid, signal.SIGTERM)
                with refused("38000", "killed by signal 15"):
                    start(backend, Call(time.sleep, 60))()
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)


def test_a_poll_that_raises_ends_the_wait_and_the_child():
    polls = []

    def poll():
        polls.append(None)
        if len(polls) == 3:
            raise InterruptedError

    with pytest.raises(InterruptedError), Backend(Options(), poll) as backend:
        start(backend, Call(time.sleep, 600))()
    assert not psutil.pid_exists(backend.pid)


def test_a_resting_backend_has_no_process_until_the_next_call():
    with Backend(Options()) as backend:
        start(backend, "dropped")
        backend.rest()
        assert not psutil.pid_exists(backend.pid)
        assert start(backend, "awake")() == "awake"
        backend.rest()


def test_a_busy_child_exits_when_its_parent_is_killed():
    program = """
import pickle, time
from privlava_pg.backend.process import Backend
from privlava_pg.options import Options
class Sleep:
    __reduce__ = lambda self: (time.sleep, (600,))
with Backend(Options()) as backend:
    backend.call("child.describe")
    result = backend.start("wire.decode", pickle.dumps(Sleep()))
    print(backend.pid, flush=True)
    result()
"""
    root = Path(__file__).parents[2]
    with subprocess.Popen([sys.executable, "-c", program], stdout=subprocess.PIPE, cwd=root) as run:
        child = psutil.Process(int(run.stdout.readline()))
        run.kill()

    def gone():
        try:
            return child.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    assert eventually(gone)


def test_a_missing_interpreter_is_explained():
    with refused("38000", "could not start"), Backend(Options(python="/no/such/python")):
        pass
