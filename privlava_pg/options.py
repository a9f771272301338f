"""What the caller chose for a run."""

from dataclasses import dataclass
from typing import Literal

Preset = Literal["default", "paper"]
Device = Literal["auto", "cpu", "gpu"]


@dataclass(frozen=True)
class Options:
    preset: Preset = "default"
    memory: int = 2 << 30  # bytes, for all of the run's processes together
    device: Device = "auto"
    python: str | None = None  # the backend's interpreter, if it is not this process's
