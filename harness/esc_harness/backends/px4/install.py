"""Finds PX4 SITL on this machine."""

from __future__ import annotations

import os
import shutil
import sys
from dataclasses import dataclass
from pathlib import Path

from esc_harness.errors import SimulatorError

VARIABLE = "ESC_HARNESS_PX4"
AIRFRAME = "10016"
"""PX4's multicopter for a simulator that speaks MAVLink. Parameters give it its layout."""
_PACKAGES = ("px4", "px4-gazebo")


@dataclass(frozen=True)
class Px4Install:
    prefix: Path
    """Holds `bin/px4` and `etc/`."""

    @property
    def binary(self) -> Path:
        return self.prefix / "bin" / "px4"

    @property
    def defect(self) -> str | None:
        """Why this build cannot be flown."""
        if not (self.prefix / f"etc/init.d-posix/airframes/{AIRFRAME}_none_iris").is_file():
            return f"has no airframe {AIRFRAME}_none_iris, so it is older than v1.14"
        if not os.path.lexists(self.prefix / "bin/px4-simulator_mavlink"):
            return "was built without the simulator_mavlink module"
        return None

    def require_dds_client(self) -> None:
        if not os.path.lexists(self.prefix / "bin/px4-uxrce_dds_client"):
            raise SimulatorError(
                f"the PX4 in {self.prefix} was built without the uxrce_dds_client module, and "
                "controller.link: ros2 needs it.\nBuild it with 'make px4_sitl', which has it."
            )


def find_px4(given: Path | None = None) -> Px4Install:
    """The one named by `--px4` or the variable, or else the first in the usual places."""
    if sys.platform != "linux":
        raise SimulatorError("real PX4 is flown on Linux only; use the container in ci/")
    advice = (
        "Build the version that your vehicle flies, v1.14 or later, with 'make px4_sitl', and name "
        f"the folder with --px4 or {VARIABLE}.\n"
        "Install PX4's 'px4' package instead for a version of 2026 or later (docs.px4.io, "
        "Simulation, Pre-built SITL packages)."
    )
    named = given or os.environ.get(VARIABLE)
    install = next(filter(None, map(_at, [Path(named)] if named else _usual_places())), None)
    if not install:
        where = f"at {named}" if named else "on PATH, in /opt or in ~/PX4-Autopilot"
        raise SimulatorError(f"PX4 SITL was not found {where}.\n{advice}")
    if install.defect:
        raise SimulatorError(f"the PX4 in {install.prefix} {install.defect}.\n{advice}")
    return install


def _usual_places() -> list[Path]:
    on_path = [Path(found) for name in _PACKAGES if (found := shutil.which(name))]
    packaged = [Path("/opt", name) for name in _PACKAGES]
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
