"""PX4's rig as it was when each kind of physics had a simulator class of its own."""

from __future__ import annotations

import dataclasses
import struct
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from pymavlink.dialects.v20 import development as mavlink

from esc_harness.backends.gazebo.install import TESTED_MAJOR_VERSIONS, GazeboInstall
from esc_harness.backends.gazebo.server import GazeboServer
from esc_harness.backends.machine.processes import Child, Children
from esc_harness.backends.options import BackendOptions
from esc_harness.backends.px4 import sensors
from esc_harness.backends.px4.firmware import Firmware, start_up_files
from esc_harness.backends.px4.install import AIRFRAME, Px4Install
from esc_harness.backends.px4.parameters import boot_parameters
from esc_harness.backends.px4.relay import Relay
from esc_harness.backends.px4.rig import Px4Rig
from esc_harness.backends.px4.simulator import Simulator
from esc_harness.backends.px4.slot import Slot
from esc_harness.backends.world.flight_state import FlightState
from esc_harness.physics import rigid_body
from esc_harness.physics.airframe import Airframe
from esc_harness.physics.state import TrueState
from esc_harness.scenario.schema import Scenario
from esc_harness.trace import Floats

TESTED_RELEASE = TESTED_MAJOR_VERSIONS[8]
SimulatorFactory = Callable[[FlightState, Slot, Children, ExitStack], Simulator]


@dataclasses.dataclass(frozen=True)
class SimulatorSetup:
    """What attaches PX4 to one simulator."""

    environment: dict[str, str]
    parameters: dict[str, float] = dataclasses.field(default_factory=dict)
    scripts: dict[str, str] = dataclasses.field(default_factory=dict)
    """Parts of the start-up script to replace, by file name."""


class Attached(Simulator):
    """What a rig asked of its simulator. With one way to attach PX4, the answers never differ."""

    answer_covers_estimator = True
    px4_setup = SimulatorSetup({"PX4_SYS_AUTOSTART": AIRFRAME, "PX4_SIM_HOST_ADDR": "127.0.0.1"})

    @property
    def processes(self) -> list[Child]:
        """None needs watching, since a step returns only when Gazebo has finished it."""
        return []

    @property
    def versions(self) -> dict[str, str]:
        return {}

    def set_gps(self, available: bool, relay: Relay) -> None:
        self.gps_available = available


class OwnPhysics(Attached):
    def __init__(
        self, field: FlightState, slot: Slot, children: Children, stack: ExitStack
    ) -> None:
        super().__init__(field, None, slot.listener, children, stack)


class Gazebo(Attached):
    def __init__(
        self,
        install: GazeboInstall,
        gui: bool,
        field: FlightState,
        slot: Slot,
        children: Children,
        stack: ExitStack,
    ) -> None:
        server = GazeboServer(install, gui, field.scenario, children, stack)
        super().__init__(field, server, slot.listener, children, stack)
        self._version = install.version

    @property
    def versions(self) -> dict[str, str]:
        return {"gazebo": self._version}


def rig(
    today: Callable[..., None],
    self: Px4Rig,
    field: FlightState,
    install: Px4Install,
    make_simulator: Any,
    options: BackendOptions,
    folder: Path,
    stack: ExitStack,
) -> None:
    if make_simulator is OwnPhysics:
        gazebo = None
    elif isinstance(make_simulator, partial) and make_simulator.func is Gazebo:
        given = dict(zip(("install", "gui"), make_simulator.args, strict=False))
        given |= make_simulator.keywords
        gazebo, options = given["install"], dataclasses.replace(options, gui=given["gui"])
    else:
        raise TypeError(
            "Px4Rig makes its own simulator now; in place of make_simulator, give a GazeboInstall, "
            "or None for the built-in physics"
        )
    today(self, field, install, gazebo, options, folder, stack)


def firmware(
    today: Callable[..., None],
    self: Firmware,
    install: Px4Install,
    scenario: Scenario,
    slot: Slot,
    children: Children,
    link_port: int,
    setup: SimulatorSetup,
) -> None:
    files = start_up_files(boot_parameters(scenario) | setup.parameters, scenario.link, link_port)
    files |= {name: f"{line}\n" for name, line in setup.scripts.items()}
    today(self, install, slot, children, files, setup.environment)


def find_px4(
    today: Callable[..., Px4Install], given: Path | None = None, for_gazebo: bool = False
) -> Px4Install:
    """Any PX4 flies with Gazebo."""
    return today(given)


def _has_gazebo_bridge(self: Px4Install) -> bool:
    return (self.prefix / "bin" / "px4-gz_bridge").exists()


has_gazebo_bridge = property(_has_gazebo_bridge)


def set_integer_parameter(self: Relay, name: str, value: int) -> None:
    # PX4 reads an integer from the bytes of the float field.
    (as_float,) = struct.unpack("<f", struct.pack("<i", value))
    target, kind = (self._system, mavlink.MAV_COMP_ID_AUTOPILOT1), mavlink.MAV_PARAM_TYPE_INT32
    self._say(mavlink.MAVLink_param_set_message(*target, name.encode(), as_float, kind))


def step_and_sense(airframe: Airframe, states: Any, noise: Floats, row: int) -> tuple[float, ...]:
    """One physics step; then accelerometer, gyroscope, magnetometer and pressure (hPa)."""
    readings = sensors.Readings()
    readings.earth_field_gauss[:] = sensors.earth_field_gauss(0.0)
    rigid_body.step(airframe, states[0])
    sensors.read_rigid_body(states[0], noise[row], readings.array[0])
    return sensors.inertial_and_air(states[0], noise[row], readings.array[0])


def gps_fix(position_m: Floats, velocity_mps: Floats, noise: Floats) -> dict[str, int]:
    """HIL_GPS's position and velocity fields, from six unit normal numbers."""
    truth, readings = TrueState(), sensors.Readings()
    truth.position_m[:], truth.velocity_mps[:] = position_m, velocity_mps
    sensors.read_rigid_body(truth.array[0], np.zeros(sensors.NOISE_CHANNELS), readings.array[0])
    message = sensors.gps_message(0, readings, (0.0, 0.0, 0.0), noise, True)
    return {name: getattr(message, name) for name in ("lat", "lon", "alt", "vel", "vn", "ve", "vd")}
