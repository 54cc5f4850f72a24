"""What the embedded autopilot sends on the wire, and how often."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

from pymavlink.dialects.v20 import development as mavlink

from esc_harness.backends.link.mode_numbers import custom_mode_of
from esc_harness.backends.world import site_and_sensors as site
from esc_harness.physics.state import TICK_S
from esc_onboard.telemetry import Mode, Telemetry

# PX4's rates, until others are asked for: on a link in its normal mode, and in its onboard mode.
# The position goes last, since the onboard code acts on it.
_RATES_HZ = {
    mavlink.MAVLINK_MSG_ID_HEARTBEAT: (1.0, 1.0),
    mavlink.MAVLINK_MSG_ID_CURRENT_MODE: (0.5, 0.5),
    mavlink.MAVLINK_MSG_ID_BATTERY_STATUS: (0.5, 0.5),
    mavlink.MAVLINK_MSG_ID_ESTIMATOR_STATUS: (0.5, 1.0),
    mavlink.MAVLINK_MSG_ID_EXTENDED_SYS_STATE: (1.0, 5.0),
    mavlink.MAVLINK_MSG_ID_ATTITUDE: (15.0, 100.0),
    mavlink.MAVLINK_MSG_ID_ALTITUDE: (1.0, 10.0),
    mavlink.MAVLINK_MSG_ID_GPS_RAW_INT: (5.0, 10.0),
    mavlink.MAVLINK_MSG_ID_DISTANCE_SENSOR: (0.5, 10.0),
    mavlink.MAVLINK_MSG_ID_HIGHRES_IMU: (0.0, 50.0),
    mavlink.MAVLINK_MSG_ID_ODOMETRY: (0.0, 30.0),
    # In its normal mode PX4 sends it once, before anyone listens.
    mavlink.MAVLINK_MSG_ID_GPS_GLOBAL_ORIGIN: (0.0, 1.0),
    # `esc_onboard` reads none of these, so its link is spared them.
    mavlink.MAVLINK_MSG_ID_SYS_STATUS: (0.0, 5.0),
    mavlink.MAVLINK_MSG_ID_SYSTEM_TIME: (0.0, 1.0),
    mavlink.MAVLINK_MSG_ID_TIMESYNC: (0.0, 10.0),
    mavlink.MAVLINK_MSG_ID_HOME_POSITION: (0.0, 0.5),
    mavlink.MAVLINK_MSG_ID_VFR_HUD: (0.0, 10.0),
    mavlink.MAVLINK_MSG_ID_ATTITUDE_QUATERNION: (0.0, 50.0),
    mavlink.MAVLINK_MSG_ID_GLOBAL_POSITION_INT: (0.0, 50.0),
    mavlink.MAVLINK_MSG_ID_AUTOPILOT_VERSION: (0.0, 0.0),
    mavlink.MAVLINK_MSG_ID_LOCAL_POSITION_NED: (1.0, 30.0),
}
NORMAL_RATES_HZ = {kind: normal for kind, (normal, _) in _RATES_HZ.items()}
ONBOARD_RATES_HZ = {kind: onboard for kind, (_, onboard) in _RATES_HZ.items()}
_POSITION_FLAGS = (
    mavlink.ESTIMATOR_VELOCITY_HORIZ
    | mavlink.ESTIMATOR_POS_HORIZ_REL
    | mavlink.ESTIMATOR_POS_HORIZ_ABS
)
_OTHER_FLAGS = (
    mavlink.ESTIMATOR_ATTITUDE | mavlink.ESTIMATOR_VELOCITY_VERT | mavlink.ESTIMATOR_POS_VERT_ABS
)

_STABILISED = mavlink.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED | mavlink.MAV_MODE_FLAG_STABILIZE_ENABLED
_AUTOMATIC = _STABILISED | mavlink.MAV_MODE_FLAG_AUTO_ENABLED | mavlink.MAV_MODE_FLAG_GUIDED_ENABLED
_IN_THE_AIR = {
    Mode.TAKEOFF: mavlink.MAV_LANDED_STATE_TAKEOFF,
    Mode.LAND: mavlink.MAV_LANDED_STATE_LANDING,
}


class Schedule:
    """When each stream is due. None is faster than the 50 Hz tick."""

    def __init__(self, rates_hz: Mapping[int, float] = NORMAL_RATES_HZ) -> None:
        self._rates_hz = rates_hz
        self._intervals_s = {kind: _interval_s(hz) for kind, hz in rates_hz.items()}
        self._due_s = {kind: 0.0 if hz else math.inf for kind, hz in rates_hz.items()}

    def __contains__(self, kind: int) -> bool:
        return kind in self._due_s

    def interval_s(self, kind: int) -> float:
        """Infinite for a stream that is not sent."""
        return self._intervals_s.get(kind, math.inf)

    def set_interval(self, kind: int, interval_us: float, now_s: float) -> bool:
        """MAV_CMD_SET_MESSAGE_INTERVAL: below zero stops the stream, and zero restores its rate."""
        if kind not in self._due_s or kind == mavlink.MAVLINK_MSG_ID_HEARTBEAT:
            return False
        rate_hz = 1e6 / interval_us if interval_us else self._rates_hz[kind]
        self._intervals_s[kind] = _interval_s(rate_hz)
        self._due_s[kind] = now_s if rate_hz > 0.0 else math.inf
        return True

    def hasten(self, kind: int, now_s: float) -> None:
        self._due_s[kind] = now_s

    def due(self, now_s: float) -> list[int]:
        return [kind for kind, due_s in self._due_s.items() if due_s <= now_s + 1e-6]

    def mark_sent(self, kind: int, now_s: float) -> None:
        """A stream keeps its mean rate between ticks, but does not catch up after a pause."""
        on_time = now_s - self._due_s[kind] < TICK_S - 1e-6
        self._due_s[kind] = (self._due_s[kind] if on_time else now_s) + self._intervals_s[kind]


def _interval_s(rate_hz: float) -> float:
    return 1.0 / rate_hz if rate_hz > 0.0 else math.inf


def describe(
    kind: int,
    t: Telemetry,
    intended: Mode,
    reset_count: int,
    elevation_m: float = site.ELEVATION_M,
    mav_type: int = mavlink.MAV_TYPE_QUADROTOR,
    can_arm: bool = True,
) -> Any:
    """The message of this id, for the streams that need no more than a sample of telemetry."""
    time_ms, time_us = round(1e3 * t.time_s), round(1e6 * t.time_s)
    match kind:
        case mavlink.MAVLINK_MSG_ID_LOCAL_POSITION_NED:
            return mavlink.MAVLink_local_position_ned_message(time_ms, *t[1:7])
        case mavlink.MAVLINK_MSG_ID_ATTITUDE:
            yaw_rad = math.remainder(t.yaw_rad, math.tau)
            return mavlink.MAVLink_attitude_message(
                time_ms, t.roll_rad, t.pitch_rad, yaw_rad, 0, 0, 0
            )
        case mavlink.MAVLINK_MSG_ID_GPS_GLOBAL_ORIGIN:
            place = (round(1e7 * t.origin_latitude_deg), round(1e7 * t.origin_longitude_deg))
            return mavlink.MAVLink_gps_global_origin_message(*place, round(1e3 * elevation_m))
        case mavlink.MAVLINK_MSG_ID_ALTITUDE:
            estimated_m = (elevation_m - t.down_m, -t.down_m, t.above_home_m)
            ground_m = (-t.down_m - t.clearance_m, t.clearance_m)
            return mavlink.MAVLink_altitude_message(time_us, t.barometer_m, *estimated_m, *ground_m)
        case mavlink.MAVLINK_MSG_ID_ESTIMATOR_STATUS:
            flags = _OTHER_FLAGS | _POSITION_FLAGS * t.position_valid
            flags |= mavlink.ESTIMATOR_POS_VERT_AGL * math.isfinite(t.clearance_m)
            return mavlink.MAVLink_estimator_status_message(time_us, flags, *[0.0] * 8)
        case mavlink.MAVLINK_MSG_ID_EXTENDED_SYS_STATE:
            in_air = _IN_THE_AIR.get(t.mode, mavlink.MAV_LANDED_STATE_IN_AIR)
            landed_state = mavlink.MAV_LANDED_STATE_ON_GROUND if t.landed else in_air
            return mavlink.MAVLink_extended_sys_state_message(0, landed_state)
        case mavlink.MAVLINK_MSG_ID_CURRENT_MODE:
            modes = (custom_mode_of(t.mode), custom_mode_of(intended))
            return mavlink.MAVLink_current_mode_message(0, *modes)
    flying = mavlink.MAV_STATE_CRITICAL if t.failsafe else mavlink.MAV_STATE_ACTIVE
    parked = mavlink.MAV_STATE_STANDBY if can_arm else mavlink.MAV_STATE_UNINIT
    control = _STABILISED if t.mode is Mode.OFFBOARD else _AUTOMATIC
    return mavlink.MAVLink_heartbeat_message(
        mav_type,
        mavlink.MAV_AUTOPILOT_PX4,
        control | mavlink.MAV_MODE_FLAG_SAFETY_ARMED * t.armed,
        custom_mode_of(t.mode),
        flying if t.armed else parked,
        3,
    )
