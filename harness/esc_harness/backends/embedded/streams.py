"""What the embedded autopilot sends on the wire, and how often."""

from __future__ import annotations

import math
from typing import Any

from pymavlink.dialects.v20 import development as mavlink

from esc_harness.backends.link.mode_numbers import custom_mode_of
from esc_harness.backends.world import site_and_sensors as site
from esc_harness.physics.state import TICK_S
from esc_onboard.telemetry import Mode, Telemetry

# PX4's rates on a link in its normal mode, until others are asked for. The position goes last,
# since the onboard code acts on it.
_DEFAULT_RATES_HZ = {
    mavlink.MAVLINK_MSG_ID_HEARTBEAT: 1.0,
    mavlink.MAVLINK_MSG_ID_CURRENT_MODE: 0.5,
    mavlink.MAVLINK_MSG_ID_BATTERY_STATUS: 0.5,
    mavlink.MAVLINK_MSG_ID_ESTIMATOR_STATUS: 0.5,
    mavlink.MAVLINK_MSG_ID_EXTENDED_SYS_STATE: 1.0,
    mavlink.MAVLINK_MSG_ID_ATTITUDE: 15.0,
    mavlink.MAVLINK_MSG_ID_ALTITUDE: 1.0,
    mavlink.MAVLINK_MSG_ID_GPS_RAW_INT: 5.0,
    mavlink.MAVLINK_MSG_ID_DISTANCE_SENSOR: 0.5,
    mavlink.MAVLINK_MSG_ID_HIGHRES_IMU: 0.0,
    mavlink.MAVLINK_MSG_ID_ODOMETRY: 0.0,
    mavlink.MAVLINK_MSG_ID_GPS_GLOBAL_ORIGIN: 0.0,  # PX4 sends it once, before anyone listens
    mavlink.MAVLINK_MSG_ID_LOCAL_POSITION_NED: 1.0,
}
_POSITION_FLAGS = (
    mavlink.ESTIMATOR_VELOCITY_HORIZ
    | mavlink.ESTIMATOR_POS_HORIZ_REL
    | mavlink.ESTIMATOR_POS_HORIZ_ABS
)
_OTHER_FLAGS = (
    mavlink.ESTIMATOR_ATTITUDE | mavlink.ESTIMATOR_VELOCITY_VERT | mavlink.ESTIMATOR_POS_VERT_ABS
)

_FIELD_GAUSS, _FIELD_UPDATED = 0.23, 0x01C0


class Schedule:
    """When each stream is due. None is faster than the 50 Hz tick."""

    def __init__(self) -> None:
        self._intervals_s = {kind: _interval_s(hz) for kind, hz in _DEFAULT_RATES_HZ.items()}
        self._due_s = {kind: 0.0 if hz else math.inf for kind, hz in _DEFAULT_RATES_HZ.items()}

    def set_interval(self, kind: int, interval_us: float, now_s: float) -> bool:
        """MAV_CMD_SET_MESSAGE_INTERVAL: below zero stops the stream, and zero restores its rate."""
        if kind not in self._due_s or kind == mavlink.MAVLINK_MSG_ID_HEARTBEAT:
            return False
        rate_hz = 1e6 / interval_us if interval_us else _DEFAULT_RATES_HZ[kind]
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


def compass_message(time_s: float, heading_rad: float) -> Any:
    """HIGHRES_IMU with nothing in it but the level part of a field that gives this heading."""
    field_gauss = (_FIELD_GAUSS * math.cos(heading_rad), -_FIELD_GAUSS * math.sin(heading_rad), 0.0)
    values = (*[0.0] * 6, *field_gauss, *[0.0] * 4)
    return mavlink.MAVLink_highres_imu_message(round(1e6 * time_s), *values, _FIELD_UPDATED)


def describe(
    kind: int,
    t: Telemetry,
    intended: Mode,
    reset_count: int,
    elevation_m: float = site.ELEVATION_M,
    mav_type: int = mavlink.MAV_TYPE_QUADROTOR,
) -> Any:
    """The message of this id, for every stream but those of the battery and the sensors."""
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
            on_ground, in_air = mavlink.MAV_LANDED_STATE_ON_GROUND, mavlink.MAV_LANDED_STATE_IN_AIR
            return mavlink.MAVLink_extended_sys_state_message(0, on_ground if t.landed else in_air)
        case mavlink.MAVLINK_MSG_ID_CURRENT_MODE:
            modes = (custom_mode_of(t.mode), custom_mode_of(intended))
            return mavlink.MAVLink_current_mode_message(0, *modes)
        case mavlink.MAVLINK_MSG_ID_ODOMETRY:
            frames = (mavlink.MAV_FRAME_LOCAL_NED, mavlink.MAV_FRAME_LOCAL_NED)
            heading = (math.cos(0.5 * t.yaw_rad), 0.0, 0.0, math.sin(0.5 * t.yaw_rad))
            unknown = [math.nan] * 21
            return mavlink.MAVLink_odometry_message(
                *(time_us, *frames, *t[1:4], heading, *t[4:7], 0, 0, 0, unknown, unknown),
                reset_count % 256,
            )
    flying = mavlink.MAV_STATE_CRITICAL if t.failsafe else mavlink.MAV_STATE_ACTIVE
    return mavlink.MAVLink_heartbeat_message(
        mav_type,
        mavlink.MAV_AUTOPILOT_PX4,
        mavlink.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED | mavlink.MAV_MODE_FLAG_SAFETY_ARMED * t.armed,
        custom_mode_of(t.mode),
        flying if t.armed else mavlink.MAV_STATE_STANDBY,
        3,
    )
