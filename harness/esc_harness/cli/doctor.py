"""`esc-harness doctor`"""

from __future__ import annotations

import os
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from esc_harness.backends.gazebo.install import TESTED_MAJOR_VERSIONS, find_gazebo
from esc_harness.backends.options import Backend, BackendOptions
from esc_harness.backends.px4.install import find_px4
from esc_harness.cli import arguments as a
from esc_harness.errors import SimulatorError

if TYPE_CHECKING:
    from esc_harness.backends.director import Flight

# Long enough in the air for PX4's failsafes, which act within seconds, to show.
_HOP = {
    "objective": "range",
    "start": {"speed_mps": 2, "sideslip_deg": 0},
    "path": {"radius_m": 5, "height_m": 3},
    "duration_s": 2,
    "hold_s": 0,
    "expect": {"outcome": "completed"},
}


def doctor(
    px4: a.Px4 = None,
    backend: Annotated[
        Backend | None,
        typer.Option(
            "--backend",
            case_sensitive=False,
            help="Examine only this one, and exit with 3 unless it is ready.",
        ),
    ] = None,
) -> None:
    """Fly a short hop on each backend that is installed, and say what the others need."""
    parts: dict[Backend, list[Callable[[], str]]] = {
        Backend.EMBEDDED: [_numba],
        Backend.PX4: [partial(_px4, px4)],
        Backend.GAZEBO: [partial(_px4, px4), _gazebo],
    }
    chosen = [name for name in parts if backend in (None, name) or name is Backend.EMBEDDED]
    ready = {
        name: _examine(name.value, parts[name], partial(_hop, BackendOptions(name, px4=px4)))
        for name in chosen
    }
    if backend is not Backend.EMBEDDED:
        session = partial(_dds_session, BackendOptions(Backend.PX4, px4=px4))
        _examine("ROS 2 nodes", [partial(_dds_client, px4), _agent, _ros], session)
    raise typer.Exit(0 if ready[backend or Backend.EMBEDDED] else 3)


def _examine(name: str, parts: list[Callable[[], str]], trial: Callable[[], str]) -> bool:
    """The trial is made only if all the parts are there."""
    lines: list[str] = []

    def works(part: Callable[[], str]) -> bool:
        try:
            lines.extend(part().splitlines())
        except SimulatorError as error:
            lines.extend(str(error).splitlines())
            return False
        return True

    found = [works(part) for part in parts]
    ready = all(found) and works(trial)
    verdict = "ready" if ready else "NOT READY"
    print(f"{name}: {verdict}", *lines, sep="\n  ", flush=True)
    return ready


def _numba() -> str:
    try:
        import numba
    except ImportError as error:
        raise SimulatorError(f"numba cannot be imported: {error}\nReinstall esc-harness.") from None
    return f"numba: {numba.__version__}"


def _px4(given: Path | None) -> str:
    return f"PX4: {find_px4(given).binary}"


def _gazebo() -> str:
    gazebo = find_gazebo()
    tested = " and ".join(TESTED_MAJOR_VERSIONS.values())
    name = TESTED_MAJOR_VERSIONS.get(int(gazebo.version.partition(".")[0]))
    return (
        f"Gazebo: {gazebo.gz}, version {gazebo.version} ({name or f'only {tested} are tested'})\n"
        f"Python bindings: in {gazebo.python}"
    )


def _dds_client(given: Path | None) -> str:
    try:
        px4 = find_px4(given)
    except SimulatorError:
        raise SimulatorError("They need real PX4.") from None
    px4.require_dds_client()
    return "PX4 has its DDS client"


def _agent() -> str:
    from esc_harness.backends.ros2.agent import find_agent

    return f"Agent: {find_agent()}"


def _ros() -> str:
    workspaces = os.environ.get("AMENT_PREFIX_PATH")
    if not workspaces:
        raise SimulatorError("ROS 2 is not sourced. Source its setup.bash, and your workspace's.")
    for workspace in workspaces.split(os.pathsep):
        if Path(workspace, "share", "px4_msgs").is_dir():
            return f"px4_msgs: in {workspace}"
    raise SimulatorError(
        "No sourced workspace has px4_msgs. Build the branch that matches your PX4, and source it."
    )


def _dds_session(options: BackendOptions) -> str:
    """With a node that only waits, for long enough to see how often the battery is published."""
    waits = {"link": "ros2", "command": ["sleep", 60], "start_timeout_s": 4}
    flight = _fly(_HOP | {"controller": waits}, options)
    slow = [f"But {hint}." for hint in flight.hints if "battery_status" in hint.partition(",")[0]]
    return "\n".join([f"PX4 {flight.versions['px4']} published through the agent", *slow])


def _fly(scenario: dict[str, Any], options: BackendOptions) -> Flight:
    from esc_harness.backends.launch import fly
    from esc_harness.scenario.loading import run_from_data

    with tempfile.TemporaryDirectory(prefix="esc-doctor-") as folder:
        return fly(run_from_data(scenario).scenario, options, Path(folder))


def _hop(options: BackendOptions) -> str:
    flight = _fly(_HOP, options)
    versions = flight.versions
    on = f" on PX4 {versions['px4']} ({versions['px4_git']})" if "px4" in versions else ""
    if flight.outcome != "completed":
        raise SimulatorError(f"A hop{on} ended as '{flight.outcome}' ({flight.detail}).")
    return f"Took off, flew and landed{on}"
