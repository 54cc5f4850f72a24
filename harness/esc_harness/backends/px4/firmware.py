"""Launches an unmodified PX4 through its own start-up script, and collects what it leaves."""

from __future__ import annotations

import os
import re
import shutil
from dataclasses import dataclass, field
from pathlib import Path

from esc_harness.backends.onboard_ports import SERIAL_BYTES_PER_S
from esc_harness.backends.processes import Children
from esc_harness.backends.px4.install import Px4Install
from esc_harness.backends.px4.slot import Slot
from esc_harness.backends.px4_parameters import airframe_parameters
from esc_harness.physics.airframe import ROTOR_LAYOUT, build_airframe
from esc_harness.scenario.schema import Scenario

ULOG_FILE = "flight.ulg"

_SIMULATION_PARAMETERS = {
    "SIM_BAT_DRAIN": 0,  # the battery is ours
    "NAV_DLL_ACT": 0,  # there is no ground station
    "COM_RC_IN_MODE": 4,  # and there are no sticks
    "SENS_GPS0_DELAY": 0,  # simulated fixes are not late
    "SDLOG_MODE": 0,  # log while armed
    "SDLOG_BACKEND": 1,
    "SDLOG_PROFILE": 0,  # only the topics below
    "IMU_GYRO_FFT_EN": 0,
    "MC_AT_EN": 0,
}

# SITL's default logs every topic at full rate, 100 MB a flight. These are a real vehicle's rates.
_LOGGED_TOPICS_MS = {
    **dict.fromkeys(("vehicle_status", "vehicle_land_detected", "vehicle_control_mode"), 0),
    **dict.fromkeys(("vehicle_command", "vehicle_command_ack", "failsafe_flags", "event"), 0),
    **dict.fromkeys(("debug_key_value", "home_position"), 0),
    "vehicle_attitude": 50,
    "vehicle_attitude_setpoint": 50,
    "actuator_motors": 100,
    "vehicle_local_position": 100,
    "vehicle_local_position_setpoint": 100,
    "offboard_control_mode": 100,
    "battery_status": 200,
    "trajectory_setpoint": 200,
    "estimator_status": 200,
    "vehicle_global_position": 200,
    "vehicle_gps_position": 500,
}

_BOOTED = "Startup script returned successfully"
_SENSOR_FAULT = re.compile(r"^.*(?:Accel|Gyro|MAG|BARO) #\d+ fail.*$", re.MULTILINE | re.IGNORECASE)
_UNKNOWN_PARAMETER = re.compile(r"Parameter (\w+) not found")


@dataclass(frozen=True)
class SimulatorSetup:
    """What attaches PX4 to one simulator."""

    environment: dict[str, str]
    parameters: dict[str, float] = field(default_factory=dict)
    scripts: dict[str, str] = field(default_factory=dict)
    """Parts of the start-up script to replace, by file name."""


class Firmware:
    def __init__(
        self,
        install: Px4Install,
        scenario: Scenario,
        slot: Slot,
        children: Children,
        link_port: int,
        setup: SimulatorSetup,
    ) -> None:
        self._scenario = scenario
        self._checked_bytes = 0
        self._root = children.scratch_folder()
        for path in slot.leftovers:
            children.remove_afterwards(path)
        self._lay_out_root(install, link_port, setup)

        parameters = _SIMULATION_PARAMETERS | _geometry(scenario) | setup.parameters
        parameters |= airframe_parameters(scenario)
        # The user's own PX4_* variables would reach into this flight.
        environment = {k: v for k, v in os.environ.items() if not k.startswith("PX4_")}
        environment |= {f"PX4_PARAM_{name}": f"{value:.10g}" for name, value in parameters.items()}
        environment |= setup.environment
        environment["PATH"] = os.pathsep.join(
            [str(self._root), environment.get("PATH", os.defpath)]
        )
        # A port that nobody listens on, or the DDS client would join the user's own ROS agent.
        environment["PX4_UXRCE_DDS_PORT"] = str(slot.listener.getsockname()[1])
        command: list[str | Path] = [
            install.binary,
            "-d",
            "-i",
            str(slot.instance),
            "-w",
            self._root,
        ]
        self.child = children.start("PX4", command, environment)

    @property
    def booted(self) -> bool:
        return _BOOTED in self._output()

    def check_log(self) -> None:
        """Raise SimulatorError if PX4 lost a sensor or lacks a parameter that was asked for."""
        size = self.child.log.stat().st_size
        if size == self._checked_bytes:
            return
        output = self._output()
        if fault := _SENSOR_FAULT.search(output):
            raise self.child.failure(f"reported a sensor fault ({fault[0].strip()})")
        asked = airframe_parameters(self._scenario)
        if unknown := [name for name in _UNKNOWN_PARAMETER.findall(output) if name in asked]:
            raise self.child.failure(f"has no parameter {', '.join(unknown)}")
        self._checked_bytes = size

    def stop_and_keep_ulog(self, folder: Path) -> None:
        self.child.kill()
        for ulog in sorted(self._root.glob("log/*/*.ulg"))[-1:]:
            shutil.move(ulog, folder / ULOG_FILE)

    def _output(self) -> str:
        return self.child.log.read_text(errors="replace")

    def _lay_out_root(self, install: Px4Install, link_port: int, setup: SimulatorSetup) -> None:
        etc = self._root / "etc"
        (etc / "logging").mkdir(parents=True)
        for entry in (install.prefix / "etc").iterdir():
            if entry.name != "logging":
                (etc / entry.name).symlink_to(entry)
        topics = "".join(f"{topic} {ms} 0\n" for topic, ms in _LOGGED_TOPICS_MS.items())
        (etc / "logging" / "logger_topics.txt").write_text(topics)

        # PX4 finds this script on PATH before its own, which opens four links on well-known ports.
        # A serial flight gets a real companion link's streams; otherwise only what is asked for.
        serial = self._scenario.link == "serial"
        streams = f"-m onboard -r {SERIAL_BYTES_PER_S // 2}" if serial else "-m custom -r 4000000"
        link = f"mavlink start {streams} -u 0 -t 127.0.0.1 -o {link_port}"
        for name, line in {"px4-rc.mavlink": link, **setup.scripts}.items():
            (self._root / name).write_text(line + "\n")


def _geometry(scenario: Scenario) -> dict[str, float]:
    airframe = build_airframe(scenario.vehicle, scenario.payload)
    parameters = {}
    for index, (forward, right, spin) in enumerate(ROTOR_LAYOUT):
        parameters[f"CA_ROTOR{index}_PX"] = forward * airframe.arm_m
        parameters[f"CA_ROTOR{index}_PY"] = right * airframe.arm_m
        parameters[f"CA_ROTOR{index}_KM"] = spin * airframe.torque_per_thrust_m
    return parameters
