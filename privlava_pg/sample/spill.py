"""Arrays as long as a synthetic table: in memory while they fit, and then in a temporary file.

They are drawn from the model, so nothing private reaches the file.
"""

import mmap
import os
import tempfile
import weakref
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from privlava_pg.errors import PrivlavaError, State

_SEGMENT_BYTES = 1 << 28  # many arrays share a file, since each mapping holds a descriptor
_STEP_BYTES = 1 << 22
_ALIGNMENT = 64
_ON_DISK = "/var/tmp"  # /tmp is often memory itself


class Spill:
    """Hands out arrays. Those in files count as the process's memory only until `release`.

    A file has no name, so it goes when its last array does, even if the process is killed.
    """

    def __init__(self, room: int | None = None):
        """`room` is the bytes to keep in memory. Without it, all are kept."""
        self._room = room
        self._segments: list[_Segment] = []

    @property
    def in_use(self) -> bool:
        return bool(self._segments)

    def zeros(self, count: int, dtype: DTypeLike) -> NDArray[Any]:
        size = count * np.dtype(dtype).itemsize
        if self._room is None:
            return np.zeros(count, dtype)
        if size <= self._room:
            self._room -= size
            return np.zeros(count, dtype)
        try:
            if not self._segments or self._segments[-1].free < size:
                self._segments.append(_Segment(max(size, _SEGMENT_BYTES)))
            return self._segments[-1].claim(size).view(dtype)
        except OSError as error:
            raise PrivlavaError(
                State.DISK_FULL,
                f'could not keep synthetic rows in a temporary file in "{_directory()}"',
                detail=f"{error.strerror}. The rows do not fit in privlava.memory.",
                hint="Free some space there, name another directory in the environment "
                "variable TMPDIR, or raise privlava.memory.",
            ) from None

    def copy(self, array: NDArray[Any]) -> NDArray[Any]:
        copied = self.zeros(len(array), array.dtype)
        for start in range(0, len(array), _STEP_BYTES):
            copied[start : start + _STEP_BYTES] = array[start : start + _STEP_BYTES]
            self.release()
        return copied

    def release(self) -> None:
        """Leave the pages that were touched to the operating system's cache. No value changes."""
        for segment in self._segments if hasattr(mmap, "MADV_DONTNEED") else ():
            segment.mapping.madvise(mmap.MADV_DONTNEED)


class _Segment:
    def __init__(self, size: int):
        self._used = 0
        self._file = tempfile.TemporaryFile(buffering=0, dir=_directory())  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self._file.truncate(size)
        self.mapping = mmap.mmap(self._file.fileno(), size)

    @property
    def free(self) -> int:
        return len(self.mapping) - self._used

    def claim(self, size: int) -> NDArray[np.uint8]:
        """Write the bytes first: on a full disk a write fails, but a store raises SIGBUS."""
        start, left = self._used, size
        self._file.seek(start)
        while left:
            left -= self._file.write(bytes(min(left, _STEP_BYTES)))
        self._used += size + -size % _ALIGNMENT
        return np.frombuffer(self.mapping, np.uint8, size, start)


def _directory() -> str:
    if "TMPDIR" not in os.environ and os.access(_ON_DISK, os.W_OK | os.X_OK):
        return _ON_DISK
    return os.environ.get("TMPDIR") or tempfile.gettempdir()
