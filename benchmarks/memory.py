"""The peak memory of some processes and all their descendants together."""

import threading
from contextlib import suppress
from types import TracebackType

import psutil

_INTERVAL = 0.05


class PeakMemory:
    """Samples resident memory, less the server's shared buffers, while the block runs.

    `peak` stays 0 if the processes are not on this machine.
    """

    def __init__(self, pids: list[int]):
        self.peak = 0
        self._pids = pids
        self._done = threading.Event()
        self._thread = threading.Thread(target=self._watch)

    def __enter__(self) -> "PeakMemory":
        self._thread.start()
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        self._done.set()
        self._thread.join()

    def _watch(self) -> None:
        family: set[int] = set()
        tick = 0
        while not self._done.wait(_INTERVAL):
            # Finding descendants reads every process's entry, so it is done less often.
            if tick % 10 == 0:
                family = {member for pid in self._pids for member in _family(pid)}
            tick += 1
            self.peak = max(self.peak, sum(map(_resident, family)))


def _family(pid: int) -> list[int]:
    with suppress(psutil.NoSuchProcess):
        return [pid, *(child.pid for child in psutil.Process(pid).children(recursive=True))]
    return []


def _resident(pid: int) -> int:
    with suppress(OSError), open(f"/proc/{pid}/status") as status:
        private = (line.split() for line in status if line.startswith(("RssAnon:", "RssFile:")))
        return sum(int(fields[1]) * 1024 for fields in private)
    return 0
