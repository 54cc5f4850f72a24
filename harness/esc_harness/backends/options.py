"""Which backend flies, and how."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum
from pathlib import Path

from esc_harness.errors import InputError


class Backend(str, Enum):
    EMBEDDED = "embedded"
    PX4 = "px4"
    GAZEBO = "gazebo"


@dataclass(frozen=True)
class BackendOptions:
    backend: Backend = Backend.EMBEDDED
    wire: bool = False
    """On the embedded backend too, fly `esc-onboard fly` as a separate process over MAVLink."""
    gui: bool = False
    """Open Gazebo's window, and fly no faster than real time."""
    px4: Path | None = None
    """PX4's binary, build folder, source tree or install prefix. Default: search for it."""
    onboard_python: Path | None = None
    """The interpreter whose installed `esc_onboard` flies. Implies `wire`. Default: this one."""

    def __post_init__(self) -> None:
        if self.gui and self.backend is not Backend.GAZEBO:
            raise InputError("--gui opens Gazebo's window; add --backend gazebo")
