"""The child process in which JAX runs, as the run that owns it sees it.

JAX starts threads that would take PostgreSQL's signals, and a crash in a server process restarts
every connection. So it gets a process of its own, which lives for one run.
"""

import os
import signal
import socket
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Self

from privlava_pg.backend import wire
from privlava_pg.errors import PrivlavaError, State
from privlava_pg.options import Options

_WAIT_SECONDS = 0.1
_KEPT_OUTPUT = 2000  # bytes
_MAIN = (
    "import sys; sys.path[:] = sys.argv[3:]; "
    "from privlava_pg.backend.child import main; main(int(sys.argv[1]), sys.argv[2])"
)


class Backend:
    """Runs the functions of `privlava_pg.backend`'s modules, in the order of the calls.

    `poll` is called about ten times a second during any wait, and ends it by raising.
    """

    def __init__(self, options: Options, poll: Callable[[], None] = lambda: None):
        self._options = options
        self._poll = poll
        self._sent = 0
        self._received = 0
        self._replies: dict[int, tuple[bool, Any]] = {}
        self._output = b""
        self._resting = True

    def __enter__(self) -> Self:
        self._wake()
        return self

    def __exit__(self, *exception: object) -> None:
        self.rest()

    def _wake(self) -> None:
        self._channel, theirs = socket.socketpair()
        self._channel.settimeout(_WAIT_SECONDS)
        with theirs:
            try:
                self._child = _spawn(self._options, theirs.fileno())
            except OSError as error:
                self._channel.close()
                raise PrivlavaError(
                    State.EXTERNAL_ROUTINE_EXCEPTION,
                    "could not start the JAX backend",
                    detail=str(error),
                    hint="Check the machine's free memory, and that privlava is installed whole.",
                ) from None
        assert self._child.stdout is not None
        self._stdout = self._child.stdout
        os.set_blocking(self._stdout.fileno(), False)
        self._resting = False

    def rest(self) -> None:
        """End the child to free its memory, dropping unanswered calls. A call starts another."""
        if self._resting:
            return
        self._resting, self._received, self._output = True, self._sent, b""
        self._child.kill()
        self._child.wait()
        self._channel.close()
        self._stdout.close()

    @property
    def pid(self) -> int:
        return self._child.pid

    def call(self, function: str, *arguments: object) -> Any:
        """The result of "module.function" on these arguments."""
        return self.start(function, *arguments)()

    def start(self, function: str, *arguments: object) -> Callable[[], Any]:
        """Begin a call, and return a function that waits for its result."""
        if self._resting:
            self._wake()
        with self._exchange():
            wire.send(self._channel, (function, arguments), self._waiting)
        number = self._sent
        self._sent += 1
        reply: list[tuple[bool, Any]] = []

        def result() -> Any:
            if not reply:
                reply.append(self._reply(number))
            succeeded, value = reply[0]
            if succeeded:
                return value
            sqlstate, message, detail, hint = value
            raise PrivlavaError(sqlstate, message, detail=detail, hint=hint)

        return result

    def _reply(self, number: int) -> tuple[bool, Any]:
        self._waiting()
        while self._received <= number:
            with self._exchange():
                body = wire.receive(self._channel, self._waiting)
            self._replies[self._received] = wire.decode(body)
            self._received += 1
        return self._replies.pop(number)

    @contextmanager
    def _exchange(self) -> Iterator[None]:
        try:
            yield
        except (EOFError, ConnectionError):
            raise self._death() from None
        except BaseException:
            self._child.kill()  # half a message may be left on the channel
            raise

    def _waiting(self) -> None:
        self._drain()
        self._poll()

    def _drain(self) -> None:
        """Keep the child's last words, and never let it block on a full pipe."""
        self._output = (self._output + (self._stdout.read() or b""))[-_KEPT_OUTPUT:]

    def _death(self) -> PrivlavaError:
        try:
            status = self._child.wait(timeout=1)
        except subprocess.TimeoutExpired:
            self._child.kill()
            status = self._child.wait()
        self._drain()
        output = self._output.decode("ascii", "ignore").replace("\0", "").strip()
        how = f"was killed by signal {-status}" if status < 0 else f"exited with status {status}"
        starved = status == -signal.SIGKILL or "bad_alloc" in output or "MemoryError" in output
        return PrivlavaError(
            State.EXTERNAL_ROUTINE_EXCEPTION,
            f"the JAX backend {how}",
            detail=output or None,
            hint="It may have run out of memory. Lower privlava.memory, and run it again."
            if starved
            else "Run it again. If it fails again, see whether privlava.diagnostics() works.",
        )


def _spawn(options: Options, channel: int) -> subprocess.Popen[bytes]:
    # The child imports what this process would, and nothing from the working directory.
    paths = [path for path in sys.path if os.path.isabs(path)] + [str(Path(__file__).parents[2])]
    python = options.python or sys.executable
    return subprocess.Popen(
        [python, "-I", "-B", "-c", _MAIN, str(channel), options.device, *paths],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        bufsize=0,
        pass_fds=[channel],
        cwd="/",
        env=_environment(options),
        start_new_session=True,  # PostgreSQL signals a connection's whole process group
    )


def _environment(options: Options) -> dict[str, str]:
    inherited = {
        name: value for name, value in os.environ.items() if not name.startswith(("PG", "JAX_"))
    }
    return inherited | {
        "JAX_PLATFORMS": "cpu" if options.device == "cpu" else "",
        "JAX_ENABLE_COMPILATION_CACHE": "false",
        "CUDA_CACHE_DISABLE": "1",
        "MALLOC_ARENA_MAX": "2",  # each of the compiler's threads would keep an arena
        "XLA_PYTHON_CLIENT_PREALLOCATE": "false",
    }
