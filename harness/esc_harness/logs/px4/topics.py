"""From PX4's topics to a recording, whether they came in a ULog, as CSV or over MAVLink."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from pymavlink.dialects.v20 import common as mavlink

from esc_harness.logs.px4.batteries import add_batteries
from esc_harness.logs.px4.topic import Fields, Topic
from esc_harness.logs.recording import Anchors, Recording, thrust_signals
from esc_harness.logs.series import Series, restart_rows
from esc_harness.scenario.px4_airframe import ROTORS_BY_MAV_TYPE
from esc_onboard.link import PHASE_NAME
from esc_onboard.mission import Phase
from esc_onboard.telemetry import Mode

TOPICS = (
    *("vehicle_local_position", "vehicle_attitude", "battery_status", "vehicle_status"),
    *("vehicle_land_detected", "trajectory_setpoint", "debug_key_value", "vehicle_air_data"),
)
"""The only ones that are read. They are a small part of a log."""

Topics = Mapping[tuple[str, int], Fields]
"""By name and instance."""

_MODE_BY_NAV_STATE = {
    4: Mode.HOLD,
    5: Mode.RETURN,
    12: Mode.DESCEND,
    14: Mode.OFFBOARD,
    17: Mode.TAKEOFF,
    18: Mode.LAND,
}
ARMED = 2
"""The value of `arming_state`."""
_ON_EARTH = "vehicle_global_position"  # from a telemetry log, which may lack the origin
_MOTION_STEP_S = 0.02
_FLYABLE_PA = (30_000.0, 110_000.0)
_GENERIC_MAV_TYPES = (0, 43)


def add_topics(recording: Recording, topics: Topics, battery: str | None) -> None:
    """`battery` is an instance's number or `all`. Default: the first that is connected."""
    signals, batteries = recording.signals, {}
    for (name, instance), fields in topics.items():
        if "timestamp" not in fields or name == _ON_EARTH:
            continue
        if name == "battery_status":
            batteries[instance] = Topic(fields)
        elif instance > 0:
            continue
        elif name == "debug_key_value":
            signals |= _announced_phase(fields)
        elif name in ("vehicle_status", "vehicle_land_detected"):
            signals |= _states(Topic(fields, is_state=True))
        elif name == "vehicle_air_data":
            _add_air(recording, Topic(fields))
        elif name == "trajectory_setpoint":
            signals |= _setpoints(Topic(fields))
        elif (topic := Topic(fields, _MOTION_STEP_S)).untimed:
            recording.notes.append(f"the time stamps of {name} do not advance, so it was left out")
        elif name == "vehicle_local_position":
            signals |= _motion(topic) | signals
            recording.anchors = _origins(topic)
        else:
            signals |= _attitude(topic)
    position = topics.get(("vehicle_local_position", 0), {})
    if "timestamp" in position and restart_rows(position["timestamp"] / 1e6):
        recording.notes.append(
            "the clock starts again within the log, and what overlaps in time was left out; "
            "if logs were joined, give each as a file of its own"
        )
    if (on_earth := topics.get((_ON_EARTH, 0))) and "north_m" in signals:
        recording.anchors = _fixes(Topic(on_earth), signals) or recording.anchors
    if "phase" in signals:
        recording.phase_source = "esc_phase"
    add_batteries(recording, batteries, battery)
    _add_vehicle_type(recording, topics.get(("vehicle_status", 0), {}))


def _motion(topic: Topic) -> dict[str, Series]:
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


def _origins(topic: Topic) -> Anchors | None:
    is_known = topic.get("xy_global", default=1.0) > 0
    origin_deg = (np.where(is_known, topic.get(name), np.nan) for name in ("ref_lat", "ref_lon"))
    return Anchors.of_origin(topic.time_s, *origin_deg)


def _fixes(topic: Topic, signals: Mapping[str, Series]) -> Anchors | None:
    """Only between local positions: beyond them, the local one would stand while this moves."""
    local_m = np.column_stack([signals[name].at(topic.time_s) for name in ("north_m", "east_m")])
    logged_s = signals["north_m"].time_s
    local_m[(topic.time_s < logged_s[0]) | (topic.time_s > logged_s[-1])] = np.nan
    return Anchors.of(topic.time_s, local_m, np.column_stack([topic.get("lat"), topic.get("lon")]))


def _attitude(topic: Topic) -> dict[str, Series]:
    w, x, y, z = (topic.get(f"q[{i}]") for i in range(4))
    yaw_rad = np.arctan2(2.0 * (w * z + x * y), 1.0 - 2.0 * (y * y + z * z))
    down = 2.0 * np.column_stack([x * z + w * y, y * z - w * x, 0.5 - x * x - y * y])
    yaw = Series.of_angle(topic.time_s, np.degrees(yaw_rad))
    return {"yaw_deg": yaw, **thrust_signals(topic.time_s, down)}


def _setpoints(topic: Topic) -> dict[str, Series]:
    north, east = topic.get("velocity[0]", "vx"), topic.get("velocity[1]", "vy")
    sideslip_deg = np.degrees(np.arctan2(east, north) - topic.get("yaw"))
    return {
        "speed_setpoint_mps": topic.series(np.hypot(north, east)),
        "sideslip_setpoint_deg": topic.series(sideslip_deg),
    }


def _states(topic: Topic) -> dict[str, Series]:
    if "landed" in topic:
        return {"landed": topic.series(topic.get("landed"))}
    modes = [_MODE_BY_NAV_STATE.get(state, Mode.OTHER) for state in topic.get("nav_state").tolist()]
    return {"mode": topic.series(modes), "armed": topic.series(topic.get("arming_state") == ARMED)}


def _announced_phase(fields: Fields) -> dict[str, Series]:
    """PX4 republishes every NAMED_VALUE_INT on this topic, whoever sent it."""
    ours = np.isin(fields["value"], list(Phase))
    if "key" in fields:
        ours &= fields["key"] == PHASE_NAME
    else:
        for index, letter in enumerate(PHASE_NAME.encode() + b"\0"):
            ours &= fields[f"key[{index}]"] == letter
    topic = Topic({name: fields[name][ours] for name in ("timestamp", "value")}, is_state=True)
    return {"phase": topic.series(topic.get("value"))} if ours.any() else {}


def _add_air(recording: Recording, topic: Topic) -> None:
    pressure_pa, temperature_c = topic.get("baro_pressure_pa"), topic.get("ambient_temperature")
    if (read := (pressure_pa > _FLYABLE_PA[0]) & (pressure_pa < _FLYABLE_PA[1])).any():
        recording.air_pressure_pa = float(np.median(pressure_pa[read]))
    if (read := (topic.get("temperature_source") > 0) & (np.abs(temperature_c) < 60.0)).any():
        recording.air_temperature_c = float(np.median(temperature_c[read]))


def _add_vehicle_type(recording: Recording, status: Fields) -> None:
    reported: Any = status.get("system_type", ())
    mav_type = recording.parameters.get("MAV_TYPE", reported[-1] if len(reported) else 0)
    if mav_type in ROTORS_BY_MAV_TYPE:
        recording.mav_type = float(mav_type)
        recording.facts["Rotors"] = str(ROTORS_BY_MAV_TYPE[int(mav_type)])
    elif mav_type not in _GENERIC_MAV_TYPES:
        known = mavlink.enums["MAV_TYPE"].get(mav_type)
        words = known.name.removeprefix("MAV_TYPE_") if known else "unknown"
        words = "VTOL aircraft" if "VTOL" in words else words.replace("_", " ").lower()
        recording.other_vehicle = recording.facts["Vehicle"] = f"{words} (MAV_TYPE {mav_type:g})"
