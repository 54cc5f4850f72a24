"""Launches an unmodified PX4 through its own start-up script, and collects what it leaves."""

from __future__ import annotations

import os
import re
import shutil
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path

from esc_harness.backends.link.ports import SERIAL_BYTES_PER_S
from esc_harness.backends.machine.processes import Children
from esc_harness.backends.px4.install import AIRFRAME, Px4Install
from esc_harness.backends.px4.slot import Slot
from esc_harness.backends.world.sensor_faults import Sensor

ULOG_FILE = "flight.ulg"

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
    "vehicle_air_data": 200,
    "vehicle_gps_position": 500,
}

_COMPANION_LINK = f"-m onboard -r {SERIAL_BYTES_PER_S // 2}"
_WATCHED_HZ = {
    **{"HEARTBEAT": 25, "BATTERY_STATUS": 100, "GPS_RAW_INT": 5},
    **{"LOCAL_POSITION_NED": 10, "ATTITUDE": 10, "EXTENDED_SYS_STATE": 2},
}

_BOOTED = "Startup script returned successfully"
_SENSOR_FAULT = re.compile(r"^.*(Accel|Gyro|MAG|BARO) #\d+ fail.*$", re.MULTILINE | re.IGNORECASE)
_SENSORS = {
    "accel": Sensor.ACCELEROMETER,
    "gyro": Sensor.GYRO,
    "mag": Sensor.COMPASS,
    "baro": Sensor.BAROMETER,
}
_OBJECTION = re.compile(r"(?:Preflight Fail|Arming denied)[^\n\t\x1b]*")


def links_for_a_program(program_port: int, spare_port: int, link_port: int) -> list[str]:
    """Start-up lines for two links, so that what the harness asks of PX4 never shows on the other.

    The harness's own needs a port to be named by, which is `spare_port`.
    """
    return [
        f"mavlink start -m custom -r 4000000 -u {spare_port} -t 127.0.0.1 -o {link_port}",
        *(f"mavlink stream -u {spare_port} -s {name} -r {hz}" for name, hz in _WATCHED_HZ.items()),
        f"mavlink start {_COMPANION_LINK} -u 0 -t 127.0.0.1 -o {program_port}",
    ]


def start_up_files(
    parameters: Mapping[str, float], link: str, link_port: int, links: Sequence[str] = ()
) -> dict[str, str]:
    """What to put in PX4's working folder, by name. `links` replace the one to `link_port`.

    Every version looks for the two scripts on PATH, and so finds these before its own.
    """
    # A serial flight gets a real companion link's streams; otherwise only what is asked for.
    streams = _COMPANION_LINK if link == "serial" else "-m custom -r 4000000"
    files = {
        "px4-rc.simulator": [
            '. "${R}etc/init.d-posix/px4-rc.simulator"',
            *(f"param set {name} {value:.10g}" for name, value in parameters.items()),
            # The battery is ours, and a DDS client would join the user's own ROS agent. No
            # parameter switches these off in every version, so their commands do nothing.
            "alias battery_simulator=true uxrce_dds_client=true",
        ],
        # PX4's own opens four links on well-known ports.
        "px4-rc.mavlink": links or [f"mavlink start {streams} -u 0 -t 127.0.0.1 -o {link_port}"],
        "etc/logging/logger_topics.txt": [
            f"{topic} {interval_ms} 0" for topic, interval_ms in _LOGGED_TOPICS_MS.items()
        ],
    }
    return {name: "".join(f"{line}\n" for line in lines) for name, lines in files.items()}


class Firmware:
    def __init__(
        self,
        install: Px4Install,
        slot: Slot,
        children: Children,
        files: Mapping[str, str],
        variables: Mapping[str, str] | None = None,
    ) -> None:
        self._checked_bytes = 0
        self._root = root = children.scratch_folder()
        for path in slot.leftovers:
            children.remove_afterwards(path)
        (root / "etc/logging").mkdir(parents=True)
        for entry in (install.prefix / "etc").iterdir():
            if entry.name != "logging":
                (root / "etc" / entry.name).symlink_to(entry)
        for name, text in files.items():
            (root / name).write_text(text)

        # The user's own PX4_* variables would reach into this flight.
        environment = {k: v for k, v in os.environ.items() if not k.startswith("PX4_")}
        environment |= {"PX4_SYS_AUTOSTART": AIRFRAME, "PX4_SIM_HOST_ADDR": "127.0.0.1"}
        environment |= variables or {}
        environment["PATH"] = os.pathsep.join([str(root), environment.get("PATH", os.defpath)])
        command: list[str | Path] = [install.binary, "-d", "-i", str(slot.instance), "-w", root]
        self.child = children.start("PX4", command, environment)

    @property
    def booted(self) -> bool:
        return _BOOTED in self._output()

    @property
    def objections(self) -> str:
        """Its latest reasons for not arming, the newest first."""
        found = [text.strip() for text in _OBJECTION.findall(self._output())]
        return "; ".join(list(dict.fromkeys(reversed(found)))[:4])

    def check_log(self, spoiled: Collection[Sensor] = ()) -> None:
        """Raise SimulatorError if PX4 lost a sensor, other than one that was `spoiled` for it."""
        size = self.child.log.stat().st_size
        for fault in _SENSOR_FAULT.finditer(self._output() if size != self._checked_bytes else ""):
            if _SENSORS[fault[1].lower()] not in spoiled:
                raise self.child.failure(f"reported a sensor fault ({fault[0].strip()})")
        self._checked_bytes = size

    def stop_and_keep_ulog(self, folder: Path) -> Path | None:
        """There is none if it never armed."""
        self.child.kill()
        ulogs = sorted(self._root.glob("log/*/*.ulg"))
        return Path(shutil.move(ulogs[-1], folder / ULOG_FILE)) if ulogs else None

    def _output(self) -> str:
        return self.child.log.read_text(errors="replace")
