"""The settings privlava.memory and privlava.device. Like work_mem, any role may set its own."""

import re
from typing import get_args

from privlava_pg.database.interface import Database
from privlava_pg.errors import PrivlavaError, State
from privlava_pg.options import Device, Options

MIN_MEMORY = 256 << 20

_UNITS = {"kb": 1 << 10, "mb": 1 << 20, "gb": 1 << 30, "tb": 1 << 40}
_SETTINGS = """
SELECT current_setting('privlava.memory', true) AS memory,
       current_setting('privlava.device', true) AS device
"""


def read_options(db: Database) -> Options:
    ((memory, device),) = db.query(_SETTINGS)
    return Options(
        memory=parse_memory(memory) if memory else Options.memory,
        device=parse_device(device) if device else Options.device,
    )


def parse_memory(text: str) -> int:
    """The bytes in an amount such as 512MB or 1.5GB."""
    found = re.fullmatch(r"\s*([0-9]{1,12}(?:\.[0-9]+)?)\s*([kmgt]b)\s*", text.lower())
    amount = int(float(found[1]) * _UNITS[found[2]]) if found else 0
    if amount < MIN_MEMORY:
        raise PrivlavaError(
            State.INVALID_PARAMETER_VALUE,
            f'invalid value for privlava.memory: "{text}"',
            hint=f"Give at least {MIN_MEMORY >> 20}MB, with a unit: SET privlava.memory = '2GB';",
        )
    return amount


def parse_device(text: str) -> Device:
    devices: tuple[Device, ...] = get_args(Device)
    for device in devices:
        if text.lower() == device:
            return device
    raise PrivlavaError(
        State.INVALID_PARAMETER_VALUE,
        f'invalid value for privlava.device: "{text}"',
        hint=f"Give one of {', '.join(devices)}.",
    )
