"""Finds PX4 SITL on this machine."""

from __future__ import annotations

import os
import shutil
import sys
from dataclasses import dataclass
from pathlib import Path

from esc_harness.errors import SimulatorError

VARIABLE = "ESC_HARNESS_PX4"
_PACKAGES = {False: "px4", True: "px4-gazebo"}


@dataclass(frozen=True)
class Px4Install:
    prefix: Path
    """Holds `bin/px4` and `etc/`."""

    @property
    def binary(self) -> Path:
        return self.prefix / "bin" / "px4"

    @property
    def has_gazebo_bridge(self) -> bool:
        return (self.prefix / "bin" / "px4-gz_bridge").exists()


def find_px4(given: Path | None, for_gazebo: bool) -> Px4Install:
    """The one named by `--px4` or the variable, or else the first in the usual places."""
    if sys.platform != "linux":
        raise SimulatorError("real PX4 is flown on Linux only; use the container in ci/")
    advice = (
        f"Install PX4's '{_PACKAGES[for_gazebo]}' package (docs.px4.io, Simulation, Pre-built "
        f"SITL packages), or build it with 'make px4_sitl' and name the folder with --px4 or "
        f"{VARIABLE}."
    )
    named = given or os.environ.get(VARIABLE)
    found = [
        install
        for place in ([Path(named)] if named else _usual_places())
        if (install := _at(place))
    ]
    if not found:
        where = f"at {named}" if named else "on PATH, in /opt or in ~/PX4-Autopilot"
        raise SimulatorError(f"PX4 SITL was not found {where}.\n{advice}")
    for install in found:
        if install.has_gazebo_bridge or not for_gazebo:
            return install
    raise SimulatorError(f"the PX4 in {found[0].prefix} was built without Gazebo.\n{advice}")


def _usual_places() -> list[Path]:
    on_path = [Path(found) for name in _PACKAGES.values() if (found := shutil.which(name))]
    packaged = [Path("/opt", name) for name in _PACKAGES.values()]
    return [*on_path, *packaged, Path(os.path.expanduser("~/PX4-Autopilot"))]


def _at(place: Path) -> Px4Install | None:
    place = Path(os.path.expanduser(place)).resolve()
    prefixes = (
        [place.parent.parent] if place.is_file() else [place, place / "build/px4_sitl_default"]
    )
    for prefix in prefixes:
        if os.access(prefix / "bin/px4", os.X_OK) and (prefix / "etc/init.d-posix/rcS").is_file():
            return Px4Install(prefix)
    return None
