"""PX4's ULog files, from version 1.9 on."""

from __future__ import annotations

import contextlib
import io
from pathlib import Path
from typing import Any

import numpy as np
from pyulog import ULog

from esc_harness.errors import InputError
from esc_harness.logs.recording import Recording, usable_power
from esc_harness.logs.series import Series, rising_rows
from esc_harness.trace import Floats
from esc_onboard.link import PHASE_NAME
from esc_onboard.mission import Phase
from esc_onboard.telemetry import Mode

MAGIC = b"ULog\x01\x12\x35"
ALL_BATTERIES = "all"

# Only these are held in memory; they are a small part of a log.
_TOPICS = (
    *("vehicle_local_position", "vehicle_attitude", "battery_status", "vehicle_status"),
    *("vehicle_land_detected", "trajectory_setpoint", "debug_key_value"),
)
_MODE_BY_NAV_STATE = {
    4: Mode.HOLD,
    5: Mode.RETURN,
    12: Mode.DESCEND,
    14: Mode.OFFBOARD,
    17: Mode.TAKEOFF,
    18: Mode.LAND,
}
_ARMED = 2
_MOTION_STEP_S = 0.02
_ROTORS_BY_MAV_TYPE = {2: 4, 13: 6, 14: 8, 15: 3}


class _Topic:
    """One instance of a topic, its rows in rising time and at most one a step."""

    def __init__(self, data: dict[str, Any], step_s: float = 0.0) -> None:
        self._data = data
        time_s = data["timestamp"] / 1e6
        self._rows = np.flatnonzero(rising_rows(time_s))
        if step_s:
            self._rows = self._rows[np.diff(time_s[self._rows] // step_s, prepend=-1.0) > 0]
        self.time_s: Floats = time_s[self._rows]

    def __contains__(self, name: str) -> bool:
        return name in self._data

    def get(self, *names: str, default: float = np.nan) -> Floats:
        """The field by the first of its names that this version of PX4 has."""
        for name in names:
            if name in self._data:
                return Series.of(self.time_s, self._data[name][self._rows]).values
        return np.full(len(self.time_s), default)

    def series(self, values: Any) -> Series:
        return Series.of(self.time_s, values)


def read_ulog(path: Path, battery: str | None = None) -> Recording:
    """`battery` is an instance's number or `all`. Default: the first."""
    log = _parse(path)
    recording = Recording([path], "ulog", {})
    signals, batteries = recording.signals, {}
    for data in log.data_list:
        if "timestamp" not in data.data:
            continue
        if data.name == "battery_status":
            batteries[data.multi_id] = _Topic(data.data)
        elif data.multi_id > 0:
            continue
        elif data.name == "vehicle_local_position":
            signals |= _motion(_Topic(data.data, _MOTION_STEP_S)) | signals
        elif data.name == "vehicle_attitude":
            signals |= _attitude(_Topic(data.data, _MOTION_STEP_S))
        elif data.name == "trajectory_setpoint":
            signals |= _setpoints(_Topic(data.data))
        elif data.name == "debug_key_value":
            signals |= _announced_phase(data.data)
        else:
            signals |= _states(_Topic(data.data))
    if "phase" in signals:
        recording.phase_source = "esc_phase"
    _add_power(recording, batteries, battery)

    if version := log.get_version_info_str():
        recording.facts["PX4"] = version
    if rotors := _ROTORS_BY_MAV_TYPE.get(log.initial_parameters.get("MAV_TYPE")):
        recording.facts["Rotors"] = str(rotors)
    if log.dropouts:
        lost_s = sum(dropout.duration for dropout in log.dropouts) / 1e3
        recording.notes.append(f"logger dropouts: {len(log.dropouts)}, {lost_s:.2f} s in all")
    if log.file_corruption:
        recording.notes.append("parts of the file are damaged, and were skipped")
    return recording


def _parse(path: Path) -> Any:
    try:
        with path.open("rb") as file, contextlib.redirect_stdout(io.StringIO()):
            return ULog(file, list(_TOPICS))
    except Exception as error:  # pyulog raises whatever a damaged header leads it to
        raise InputError(f"{path}: a damaged ULog ({error}); download it again") from None


def _motion(topic: _Topic) -> dict[str, Series]:
    def valid(name: str, flag: str, sign: float = 1.0) -> Series:
        usable = topic.get(flag, default=1.0) > 0
        return topic.series(np.where(usable, sign * topic.get(name), np.nan))

    return {
        "north_m": valid("x", "xy_valid"),
        "east_m": valid("y", "xy_valid"),
        "height_m": valid("z", "z_valid", -1.0),
        "v_north_mps": valid("vx", "v_xy_valid"),
        "v_east_mps": valid("vy", "v_xy_valid"),
        "v_up_mps": valid("vz", "v_z_valid", -1.0),
        "yaw_deg": Series.of_angle(topic.time_s, np.degrees(topic.get("heading", "yaw"))),
    }


def _attitude(topic: _Topic) -> dict[str, Series]:
    w, x, y, z = (topic.get(f"q[{i}]") for i in range(4))
    yaw_rad = np.arctan2(2.0 * (w * z + x * y), 1.0 - 2.0 * (y * y + z * z))
    tilt_rad = np.arccos(np.clip(1.0 - 2.0 * (x * x + y * y), -1.0, 1.0))
    return {
        "yaw_deg": Series.of_angle(topic.time_s, np.degrees(yaw_rad)),
        "tilt_deg": topic.series(np.degrees(tilt_rad)),
    }


def _setpoints(topic: _Topic) -> dict[str, Series]:
    north, east = topic.get("velocity[0]", "vx"), topic.get("velocity[1]", "vy")
    sideslip_deg = np.degrees(np.arctan2(east, north) - topic.get("yaw"))
    return {
        "speed_setpoint_mps": topic.series(np.hypot(north, east)),
        "sideslip_setpoint_deg": topic.series(sideslip_deg),
    }


def _states(topic: _Topic) -> dict[str, Series]:
    if "landed" in topic:
        return {"landed": topic.series(topic.get("landed"))}
    modes = [_MODE_BY_NAV_STATE.get(state, Mode.OTHER) for state in topic.get("nav_state").tolist()]
    return {"mode": topic.series(modes), "armed": topic.series(topic.get("arming_state") == _ARMED)}


def _announced_phase(data: dict[str, Any]) -> dict[str, Series]:
    """PX4 republishes every NAMED_VALUE_INT on this topic, whoever sent it."""
    ours = np.isin(data["value"], list(Phase))
    for index, letter in enumerate(PHASE_NAME.encode() + b"\0"):
        ours &= data[f"key[{index}]"] == letter
    topic = _Topic({name: data[name][ours] for name in ("timestamp", "value")})
    return {"phase": topic.series(topic.get("value"))} if ours.any() else {}


def _add_power(recording: Recording, batteries: dict[int, _Topic], choice: str | None) -> None:
    if not batteries:
        recording.notes.append("no battery data, so no power or energy")
        return
    powers = {number: _power(topic) for number, topic in batteries.items()}
    energy_wh = {n: round(p.integral()[0] / 3600.0, 4) if p else None for n, p in powers.items()}
    recording.battery_energy_wh = energy_wh
    if choice == ALL_BATTERIES:
        chosen = [number for number, power in powers.items() if power] or [min(powers)]
    else:
        chosen = [min(powers) if choice is None else int(choice)]
    if chosen[0] not in powers:
        known = ", ".join(map(str, powers))
        raise InputError(
            f"{recording.files[0]}: no battery {choice}; give --battery {known} or all"
        )
    if len(powers) > 1:
        each = ", ".join(
            f"{n}: " + ("no current" if wh is None else f"{wh:.3g} Wh")
            for n, wh in energy_wh.items()
        )
        recording.notes.append(
            f"{len(powers)} batteries ({each}); power and energy are of "
            f"{' + '.join(map(str, chosen))}. Choose with --battery N, or --battery all"
        )
    first = batteries[chosen[0]]
    recording.signals["voltage_v"] = first.series(first.get("voltage_v", "voltage_filtered_v"))
    measured = [power for number in chosen if (power := powers[number])]
    if measured:
        total_w = measured[0].values + sum(power.at(first.time_s) for power in measured[1:])
        recording.signals["power_w"] = first.series(total_w)
    else:
        recording.notes.append("no current measurement, so no power or energy")


def _power(topic: _Topic) -> Series | None:
    voltage_v = topic.get("voltage_v", "voltage_filtered_v")
    current_a = topic.get("current_a", "current_filtered_a")
    # An offset can take a real sensor a little below zero; -1 A means that there is none.
    measured = (current_a > -0.5) & (voltage_v > 0.0)
    power_w = np.where(measured, voltage_v * np.maximum(current_a, 0.0), np.nan)
    return usable_power(topic.time_s, power_w)
