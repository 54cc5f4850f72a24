"""An autopilot's MAVLink messages, turned back into the topics that PX4 made them from."""

from __future__ import annotations

import math
import struct
from array import array
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from pymavlink.dialects.v20 import common as mavlink
from scipy.spatial.transform import Rotation

from esc_harness.logs.px4.tlog_batteries import BATTERY_FIELDS, battery_row, battery_topics
from esc_harness.logs.px4.tlog_clock import Clock, Table
from esc_harness.logs.px4.topic import Fields
from esc_harness.logs.px4.topics import ARMED, Topics
from esc_harness.trace import Floats
from esc_onboard.link import PHASE_NAME

_FIELDS = {
    "LOCAL_POSITION_NED": ("time_boot_ms", "x", "y", "z", "vx", "vy", "vz"),
    "GLOBAL_POSITION_INT": ("time_boot_ms", "lat", "lon", "relative_alt", "vx", "vy", "vz"),
    "GPS_GLOBAL_ORIGIN": ("latitude", "longitude"),
    "ATTITUDE": ("time_boot_ms", "yaw", "pitch", "roll"),
    "POSITION_TARGET_LOCAL_NED": ("time_boot_ms", "vx", "vy", "yaw"),
    "HEARTBEAT": ("type", "autopilot", "base_mode", "custom_mode"),
    "EXTENDED_SYS_STATE": ("landed_state",),
    "SYS_STATUS": ("voltage_battery", "current_battery"),
    "BATTERY_STATUS": BATTERY_FIELDS,
    "PARAM_VALUE": ("name_number", "value"),
    # The phase as the companion computer sends it, and as PX4 passes it on with its own time.
    "NAMED_VALUE_INT": ("value",),
    "NAMED_VALUE_FLOAT": ("time_boot_ms", "value"),
}
MESSAGES = tuple(_FIELDS)
# Other messages may carry old times.
_CLOCKS = ("ATTITUDE", "LOCAL_POSITION_NED")

_METRES_PER_DEGREE = math.radians(6_371_000.0)  # on the sphere that PX4 projects from
# By the upper half of PX4's custom mode, which holds the sub-mode and the main mode.
_NAV_STATES = {0x0006: 14, 0x0204: 17, 0x0304: 4, 0x0504: 5, 0x0604: 18}


class Boot(NamedTuple):
    """What one autopilot sent between being switched on and off."""

    topics: Topics
    parameters: dict[str, float]
    notes: list[str]


class Heard:
    """What one vehicle sent, as packed rows of numbers: a day's log has millions."""

    def __init__(self) -> None:
        self._rows: dict[str, array[float]] = defaultdict(lambda: array("d"))
        self._count = 0
        self._parameter_numbers: dict[str, int] = {}

    def add(self, arrived_s: float, message: Any) -> None:
        kind = message.get_type()
        if not _is_of_the_flight(kind, message):
            return
        if kind == "BATTERY_STATUS":
            row = battery_row(message)
        elif kind == "PARAM_VALUE":
            numbers = self._parameter_numbers
            row = numbers.setdefault(message.param_id, len(numbers)), _parameter_value(message)
        else:
            row = tuple(getattr(message, name) for name in _FIELDS[kind])
        self._rows[kind].extend((self._count, arrived_s, *row))
        self._count += 1

    def boots(self) -> list[Boot]:
        """Raises SharedSystemIdError."""
        tables = self._tables()
        timed = [tables[kind] for kind in _CLOCKS if kind in tables]
        timed = timed or [tables[kind] for kind in ("GLOBAL_POSITION_INT",) if kind in tables]
        if not timed:
            return []
        clock, boots = Clock(timed), []
        for number, parts in enumerate(zip(*map(clock.by_boot, tables.values()), strict=True)):
            own = {kind: t for kind, t in zip(tables, parts, strict=True) if len(t["order"])}
            boots.append(self._boot(own))
            if len(steps_s := clock.station_steps_s(number)):
                boots[-1].notes.append(
                    f"jumps of the ground station's clock: {len(steps_s)}, the largest by "
                    f"{max(steps_s, key=abs):+.0f} s; the autopilot's clock was followed"
                )
        return boots

    def _tables(self) -> dict[str, Table]:
        tables = {}
        for kind, rows in self._rows.items():
            names = ("order", "arrived_s", *_FIELDS[kind])
            columns = np.frombuffer(rows).reshape(-1, len(names)).T
            tables[kind] = dict(zip(names, columns, strict=True))
        return tables

    def _boot(self, tables: dict[str, Table]) -> Boot:
        parameters = self._parameters(tables)
        ports, notes = battery_topics(
            tables.get("BATTERY_STATUS"),
            tables.get("SYS_STATUS"),
            is_dronecan=bool(parameters.get("UAVCAN_SUB_BAT")),
        )
        topics = {(name, 0): fields for name, fields in _flight_topics(tables)}
        topics |= {("battery_status", number): port for number, port in ports.items()}
        return Boot(topics, parameters, notes)

    def _parameters(self, tables: dict[str, Table]) -> dict[str, float]:
        """PX4's only."""
        table, heartbeats = tables.get("PARAM_VALUE"), tables.get("HEARTBEAT")
        if not (table and heartbeats and mavlink.MAV_AUTOPILOT_PX4 in heartbeats["autopilot"]):
            return {}
        names = list(self._parameter_numbers)
        rows = zip(table["name_number"].tolist(), table["value"].tolist(), strict=True)
        return {names[int(number)]: value for number, value in rows}


def _is_of_the_flight(kind: str, message: Any) -> bool:
    """Cameras, scripts and ground stations send some of the same messages as an autopilot."""
    if kind.startswith("NAMED_VALUE") and message.name != PHASE_NAME:
        return False
    if kind == "HEARTBEAT" and message.autopilot == mavlink.MAV_AUTOPILOT_INVALID:
        return False
    from_autopilot = message.get_srcComponent() == mavlink.MAV_COMP_ID_AUTOPILOT1
    return from_autopilot or kind == "NAMED_VALUE_INT"


def _parameter_value(message: Any) -> float:
    """PX4 sends an integer as the bytes of the float field."""
    if message.param_type == mavlink.MAV_PARAM_TYPE_REAL32:
        return float(message.param_value)
    return float(struct.unpack("<i", struct.pack("<f", message.param_value))[0])


def _flight_topics(tables: dict[str, dict[str, Any]]) -> Iterator[tuple[str, Fields]]:
    if position := _position(tables.get("LOCAL_POSITION_NED"), tables.get("GLOBAL_POSITION_INT")):
        yield "vehicle_local_position", {**position, **_origin(tables, position["timestamp"])}
    if table := tables.get("GLOBAL_POSITION_INT"):
        yield "vehicle_global_position", table | {key: table[key] / 1e7 for key in ("lat", "lon")}
    if table := tables.get("ATTITUDE"):
        angles_rad = np.column_stack([table["yaw"], table["pitch"], table["roll"]])
        known = np.isfinite(angles_rad).all(axis=1)
        parts = Rotation.from_euler("ZYX", np.nan_to_num(angles_rad)).as_quat().T
        named = zip(("q[1]", "q[2]", "q[3]", "q[0]"), np.where(known, parts, np.nan), strict=True)
        yield "vehicle_attitude", table | dict(named)
    if table := tables.get("POSITION_TARGET_LOCAL_NED"):
        yield "trajectory_setpoint", table
    if table := tables.get("HEARTBEAT"):
        modes = table["custom_mode"].astype(int) >> 16
        modes *= table["autopilot"] == mavlink.MAV_AUTOPILOT_PX4
        armed = table["base_mode"].astype(int) & mavlink.MAV_MODE_FLAG_SAFETY_ARMED > 0
        states = np.array([_NAV_STATES.get(mode, 0) for mode in modes.tolist()])
        status = {"nav_state": states, "arming_state": ARMED * armed, "system_type": table["type"]}
        yield "vehicle_status", table | status
    if (table := tables.get("EXTENDED_SYS_STATE")) and table["landed_state"].any():
        landed = table["landed_state"] <= mavlink.MAV_LANDED_STATE_ON_GROUND
        yield "vehicle_land_detected", table | {"landed": landed}
    # The two are timed differently, so mixing them could step back to an earlier phase.
    if phases := [tables[k] for k in ("NAMED_VALUE_INT", "NAMED_VALUE_FLOAT") if k in tables]:
        table = max(phases, key=lambda each: len(each["value"]))
        yield "debug_key_value", table | {"key": np.full(len(table["value"]), PHASE_NAME)}


def _origin(tables: dict[str, dict[str, Any]], timestamp: Floats) -> Fields:
    """At each of these times. PX4 sends it only when it changes, or when asked."""
    if not (table := tables.get("GPS_GLOBAL_ORIGIN")):
        return {}
    rows = np.maximum(np.searchsorted(table["timestamp"], timestamp, side="right") - 1, 0)
    return {"ref_lat": table["latitude"][rows] / 1e7, "ref_lon": table["longitude"][rows] / 1e7}


def _position(local: Fields | None, world: Fields | None) -> Fields | None:
    """From whichever came more often: over a radio, that is the position on the globe."""
    if world:
        fixed = (world["lat"] != 0) | (world["lon"] != 0)
        world = {name: values[fixed] for name, values in world.items()}
    if not world or len(world["lat"]) <= (len(local["x"]) if local else 0):
        return local
    lat_deg, lon_deg = world["lat"] / 1e7, np.unwrap(world["lon"] / 1e7, period=360.0)
    place = {
        "x": _METRES_PER_DEGREE * (lat_deg - lat_deg[0]),
        "y": _METRES_PER_DEGREE * (lon_deg - lon_deg[0]) * np.cos(np.radians(lat_deg[0])),
        "z": -world["relative_alt"] / 1e3,
    }
    if local:  # the path is laid out from the local origin
        for axis, values in place.items():
            values += np.median(
                local[axis] - np.interp(local["timestamp"], world["timestamp"], values)
            )
    velocity = {name: world[name] / 100.0 for name in ("vx", "vy", "vz")}
    return {"timestamp": world["timestamp"], **place, **velocity}
