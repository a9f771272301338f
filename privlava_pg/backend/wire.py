"""Messages between a run and its backend: a length, then a pickle.

Both ends are our own processes on a private socket pair. Nothing that is stored is pickled.
"""

import pickle
import socket
import struct
from collections.abc import Callable
from typing import Any

_LENGTH = struct.Struct("!Q")


def send(channel: socket.socket, message: object, waiting: Callable[[], None]) -> None:
    """Write one message, calling `waiting` whenever the channel times out."""
    body = pickle.dumps(message, pickle.HIGHEST_PROTOCOL)
    for part in (_LENGTH.pack(len(body)), body):
        rest = memoryview(part)
        while rest:
            try:
                rest = rest[channel.send(rest) :]
            except TimeoutError:
                waiting()


def receive(channel: socket.socket, waiting: Callable[[], None]) -> bytearray:
    """Read one message, for `decode`. Raises EOFError once the other end is gone."""
    (length,) = _LENGTH.unpack(_read(channel, _LENGTH.size, waiting))
    return _read(channel, length, waiting)


def decode(body: bytearray) -> Any:
    return pickle.loads(body)


def _read(channel: socket.socket, size: int, waiting: Callable[[], None]) -> bytearray:
    buffer = bytearray(size)
    rest = memoryview(buffer)
    while rest:
        try:
            count = channel.recv_into(rest)
        except TimeoutError:
            waiting()
            continue
        if count == 0:
            raise EOFError
        rest = rest[count:]
    return buffer
