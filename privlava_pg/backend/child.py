"""The backend process: answers calls until its parent goes."""

import importlib
import os
import queue
import resource
import signal
import socket
import threading
import traceback
from contextlib import suppress
from pathlib import Path
from typing import Any

from privlava_pg.backend import wire
from privlava_pg.errors import PrivlavaError, State


def main(descriptor: int, device: str) -> None:
    _detach()
    channel = socket.socket(fileno=descriptor)
    channel.setblocking(True)
    requests: queue.SimpleQueue[bytearray] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(channel, requests), daemon=True).start()
    refusal = None
    try:
        _open_device(device)
    except Exception as error:
        refusal = _explain(error)
    while True:
        reply = _answer(requests.get(), refusal)
        try:
            wire.send(channel, reply, lambda: None)
        except ConnectionError:
            os._exit(0)
        del reply


def describe() -> dict[str, str]:
    """The JAX version and the device in use."""
    import jax

    device = jax.devices()[0]
    return {"jax": jax.__version__, "platform": device.platform, "device": device.device_kind}


def _detach() -> None:
    """Shed what was inherited from a server process."""
    signal.pthread_sigmask(signal.SIG_SETMASK, [])
    for number in signal.valid_signals() - {signal.SIGKILL, signal.SIGSTOP, signal.SIGPIPE}:
        with suppress(OSError, ValueError):
            signal.signal(number, signal.SIG_DFL)
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    # When memory runs out, the kernel should take this process and not one of the server's.
    with suppress(OSError):
        Path("/proc/self/oom_score_adj").write_text("1000")


def _listen(channel: socket.socket, requests: queue.SimpleQueue[bytearray]) -> None:
    """Take requests while the main thread computes, and so notice at once if the parent dies."""
    try:
        while True:
            requests.put(wire.receive(channel, lambda: None))
    except MemoryError:
        traceback.print_exc()
        os._exit(1)
    finally:
        # A postmaster that is a container's first process inherits orphans, and takes any
        # status but 0 or 1 for a crash.
        os._exit(0)


def _open_device(device: str) -> None:
    if describe()["platform"] != "gpu" and device == "gpu":
        raise PrivlavaError(
            State.OBJECT_NOT_IN_PREREQUISITE_STATE,
            "privlava.device is gpu, but JAX finds no GPU",
            hint="Install privlava with its cuda extra, or SET privlava.device = 'auto';",
        )


def _answer(request: bytearray, refusal: object) -> tuple[bool, Any]:
    if refusal is not None:
        return False, refusal
    try:
        name, arguments = wire.decode(request)
        request.clear()
        module, _, function = name.rpartition(".")
        run = getattr(importlib.import_module(f"{__package__}.{module}"), function)
        result = run(*arguments)
        _require_no_jax(result)
        return True, result
    except Exception as error:
        return False, _explain(error)


def _require_no_jax(value: object) -> None:
    """Unpickling a JAX array would import JAX into the server."""
    if type(value).__module__.startswith("jax"):
        raise TypeError("a backend function returned a JAX value, not a NumPy one")
    if isinstance(value, dict):
        value = list(value.values())
    elif hasattr(value, "__dataclass_fields__"):
        value = [getattr(value, name) for name in value.__dataclass_fields__]
    if isinstance(value, list | tuple):
        for item in value:
            _require_no_jax(item)


def _explain(error: Exception) -> tuple[str, str, str | None, str]:
    """A SQLSTATE, message, detail and hint. This process holds no source value to leak."""
    if isinstance(error, PrivlavaError):
        return error.sqlstate, error.message, error.detail, error.hint
    if isinstance(error, MemoryError) or "RESOURCE_EXHAUSTED" in str(error):
        return (
            State.OUT_OF_MEMORY.value,
            "the JAX backend ran out of memory",
            str(error)[:500] or None,
            "Lower privlava.memory, or free some memory on this machine.",
        )
    return (
        State.EXTERNAL_ROUTINE_EXCEPTION.value,
        f"the JAX backend failed: {type(error).__name__}: {str(error)[:500]}",
        "".join(traceback.format_tb(error.__traceback__, limit=-6)),
        "If privlava.diagnostics() works, this is a bug in privlava: please report it.",
    )
