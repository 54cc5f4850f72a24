"""Each message that the embedded autopilot streams, as it is now."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from typing import Any

from pymavlink.dialects.v20 import development as mavlink

from esc_harness.backends.embedded.autopilot import Autopilot
from esc_harness.backends.embedded.streams import describe
from esc_harness.backends.link.frames import MavlinkEncoder
from esc_harness.backends.link.power_module import battery_frame
from esc_harness.backends.link.receiver_and_range import fix_type, range_message
from esc_harness.backends.world.flight_state import FlightState
from esc_harness.backends.world.instruments import PowerSensorHealth
from esc_harness.backends.world.sensor_faults import Sensor
from esc_harness.physics.airframe import IDLE_FRACTION
from esc_harness.physics.earth import latitude_longitude_deg
from esc_onboard.telemetry import Telemetry

_STATUS_INTERVAL_S = 0.5  # PX4 publishes its mode this often, and when it changes
_FIELD_GAUSS = 0.23
_IMU_AND_COMPASS_UPDATED = 0x01FF
_SATELLITES = 10
_UNKNOWN_COVARIANCE = (math.nan,) * 21
_ALWAYS_HEALTHY = (
    mavlink.MAV_SYS_STATUS_SENSOR_3D_GYRO
    | mavlink.MAV_SYS_STATUS_SENSOR_3D_ACCEL
    | mavlink.MAV_SYS_STATUS_SENSOR_3D_MAG
    | mavlink.MAV_SYS_STATUS_SENSOR_ABSOLUTE_PRESSURE
    | mavlink.MAV_SYS_STATUS_SENSOR_MOTOR_OUTPUTS
    | mavlink.MAV_SYS_STATUS_SENSOR_BATTERY
)
_CAPABILITIES = (
    mavlink.MAV_PROTOCOL_CAPABILITY_PARAM_FLOAT
    | mavlink.MAV_PROTOCOL_CAPABILITY_PARAM_ENCODE_BYTEWISE
    | mavlink.MAV_PROTOCOL_CAPABILITY_MISSION_INT
    | mavlink.MAV_PROTOCOL_CAPABILITY_COMMAND_INT
    | mavlink.MAV_PROTOCOL_CAPABILITY_SET_ATTITUDE_TARGET
    | mavlink.MAV_PROTOCOL_CAPABILITY_SET_POSITION_TARGET_LOCAL_NED
    | mavlink.MAV_PROTOCOL_CAPABILITY_MAVLINK2
)
# The PX4 whose rules it follows, as a development build with this in place of a commit.
_VERSION, _BUILD = int.from_bytes(bytes((1, 18, 0, 0)), "big"), list(b"embedded")


class Reports:
    """The frequent ones are encoded from their fields, in wire order: objects are slow to make."""

    def __init__(self, state: FlightState, autopilot: Autopilot, encoder: MavlinkEncoder) -> None:
        self._state, self._autopilot, self._encoder = state, autopilot, encoder
        site = state.scenario.site
        self._origin_deg, self._elevation_m = (
            (site.latitude_deg, site.longitude_deg),
            site.elevation_m,
        )
        self._booted_s = time.time()
        self._battery: bytes | None = None
        self._status: tuple[object, ...] = ()
        self._makers: dict[int, Callable[[Telemetry], Any]] = {
            mavlink.MAVLINK_MSG_ID_LOCAL_POSITION_NED: self._local_position,
            mavlink.MAVLINK_MSG_ID_GLOBAL_POSITION_INT: self._global_position,
            mavlink.MAVLINK_MSG_ID_ATTITUDE: self._attitude,
            mavlink.MAVLINK_MSG_ID_ATTITUDE_QUATERNION: self._attitude_quaternion,
            mavlink.MAVLINK_MSG_ID_ODOMETRY: self._odometry,
            mavlink.MAVLINK_MSG_ID_HIGHRES_IMU: self._imu,
            mavlink.MAVLINK_MSG_ID_BATTERY_STATUS: self._new_battery,
            mavlink.MAVLINK_MSG_ID_CURRENT_MODE: self._new_mode,
            mavlink.MAVLINK_MSG_ID_GPS_RAW_INT: self._gps,
            mavlink.MAVLINK_MSG_ID_DISTANCE_SENSOR: self._range,
            mavlink.MAVLINK_MSG_ID_SYS_STATUS: self._health,
            mavlink.MAVLINK_MSG_ID_HOME_POSITION: self._home,
            mavlink.MAVLINK_MSG_ID_VFR_HUD: self._display,
            mavlink.MAVLINK_MSG_ID_SYSTEM_TIME: self._date,
            mavlink.MAVLINK_MSG_ID_TIMESYNC: self._time_request,
            mavlink.MAVLINK_MSG_ID_AUTOPILOT_VERSION: self._version,
        }

    def frame(self, kind: int, t: Telemetry) -> bytes | None:
        """None for a stream that, like PX4's, waits until it has something new."""
        made = maker(t) if (maker := self._makers.get(kind)) else self._described(kind, t)
        return made if made is None or isinstance(made, bytes) else self._encoder.encode(made)

    def read_battery(self) -> None:
        """Call at the end of each tick. The reading goes out with the next, as through PX4."""
        self._battery = battery_frame(self._state, self._encoder) or self._battery

    def _described(self, kind: int, t: Telemetry) -> Any:
        autopilot, mav_type = (
            self._autopilot,
            self._state.scenario.vehicle.rotors.arrangement.mav_type,
        )
        status = autopilot.intended_mode, autopilot.reset_count
        return describe(kind, t, *status, self._elevation_m, mav_type, autopilot.can_arm)

    def _local_position(self, t: Telemetry) -> bytes:
        fields = (round(1e3 * t.time_s), *t[1:7])
        return self._encoder.encode_fields(mavlink.MAVLink_local_position_ned_message, fields)

    def _global_position(self, t: Telemetry) -> bytes | None:
        if not t.position_valid:
            return None
        above_home_mm = round(1e3 * (self._autopilot.home_m[2] - t.down_m))
        fields = (
            *(round(1e3 * t.time_s), *self._on_earth(*t[1:4]), above_home_mm),
            *(
                round(100.0 * t.v_north_mps),
                round(100.0 * t.v_east_mps),
                round(100.0 * t.v_down_mps),
            ),
            _centidegrees(t.yaw_rad),
        )
        return self._encoder.encode_fields(mavlink.MAVLink_global_position_int_message, fields)

    def _attitude(self, t: Telemetry) -> bytes:
        angles_rad = t.roll_rad, t.pitch_rad, math.remainder(t.yaw_rad, math.tau)
        fields = (round(1e3 * t.time_s), *angles_rad, *self._state.truth.rates_rad_s.tolist())
        return self._encoder.encode_fields(mavlink.MAVLink_attitude_message, fields)

    def _attitude_quaternion(self, t: Telemetry) -> bytes:
        rates_rad_s = self._state.truth.rates_rad_s.tolist()
        fields = (round(1e3 * t.time_s), *_quaternion(t), *rates_rad_s, 0.0, 0.0, 0.0, 0.0)
        return self._encoder.encode_fields(mavlink.MAVLink_attitude_quaternion_message, fields)

    def _odometry(self, t: Telemetry) -> bytes:
        fields = (
            *(round(1e6 * t.time_s), *t[1:4], *_quaternion(t), *t[4:7]),
            *self._state.truth.rates_rad_s.tolist(),
            *(*_UNKNOWN_COVARIANCE, *_UNKNOWN_COVARIANCE),
            *(mavlink.MAV_FRAME_LOCAL_NED, mavlink.MAV_FRAME_LOCAL_NED),
            *(self._autopilot.reset_count % 256, mavlink.MAV_ESTIMATOR_TYPE_AUTOPILOT, 0),
        )
        return self._encoder.encode_fields(mavlink.MAVLink_odometry_message, fields)

    def _imu(self, t: Telemetry) -> bytes:
        """The true motion, and the level part of a field that gives the compass's heading."""
        truth, heading_rad = self._state.truth, math.radians(self._autopilot.compass_deg)
        fields = (
            round(1e6 * t.time_s),
            *(*truth.specific_force_mps2.tolist(), *truth.rates_rad_s.tolist()),
            *(_FIELD_GAUSS * math.cos(heading_rad), -_FIELD_GAUSS * math.sin(heading_rad), 0.0),
            *(0.0, 0.0, 0.0, 0.0, _IMU_AND_COMPASS_UPDATED, 0),
        )
        return self._encoder.encode_fields(mavlink.MAVLink_highres_imu_message, fields)

    def _new_battery(self, _: Telemetry) -> bytes | None:
        frame, self._battery = self._battery, None
        return frame

    def _new_mode(self, t: Telemetry) -> Any:
        status = (t.mode, self._autopilot.intended_mode, t.armed, t.time_s // _STATUS_INTERVAL_S)
        if status == self._status:
            return None
        self._status = status
        return self._described(mavlink.MAVLINK_MSG_ID_CURRENT_MODE, t)

    def _gps(self, t: Telemetry) -> Any:
        """It repeats the estimate, and not the receiver's own error."""
        has_fix = bool(self._state.gps_fix)
        fix = fix_type(has_fix, self._state.scenario.sensors.gps.is_rtk)
        speed_cmps = round(100.0 * math.hypot(t.v_north_mps, t.v_east_mps))
        course = _centidegrees(math.atan2(t.v_east_mps, t.v_north_mps))
        return mavlink.MAVLink_gps_raw_int_message(
            *(round(1e6 * t.time_s), fix, *self._on_earth(*t[1:4])),
            *(0, 0, speed_cmps, course, _SATELLITES * has_fix),
        )

    def _range(self, t: Telemetry) -> Any:
        finder = self._state.scenario.sensors.range_finder
        if not finder.fitted or self._state.has_lost(Sensor.RANGE_FINDER):
            return None
        return range_message(round(1e6 * t.time_s), finder, self._state.instruments.range_m)

    def _health(self, t: Telemetry) -> Any:
        state, gps = self._state, mavlink.MAV_SYS_STATUS_SENSOR_GPS
        healthy = _ALWAYS_HEALTHY | gps * t.position_valid
        healthy |= mavlink.MAV_SYS_STATUS_PREARM_CHECK * self._autopilot.can_arm
        battery = [65535, -1, -1]  # unknown
        if state.sensor != PowerSensorHealth.LOST:
            battery[0] = min(round(1e3 * state.sensor_voltage_v), 65534)
            battery[2] = round(100.0 * state.truth.charge)
            if state.sensor != PowerSensorHealth.NO_CURRENT:
                battery[1] = max(min(round(100.0 * state.sensor_current_a), 32767), -32768)
        fitted = _ALWAYS_HEALTHY | gps
        return mavlink.MAVLink_sys_status_message(fitted, fitted, healthy, 0, *battery, *[0] * 6)

    def _home(self, _: Telemetry) -> Any:
        home_m = self._autopilot.home_m
        level = (1.0, 0.0, 0.0, 0.0)
        return mavlink.MAVLink_home_position_message(
            *self._on_earth(*home_m), *home_m, level, 0, 0, 0
        )

    def _display(self, t: Telemetry) -> Any:
        airframe = self._state.airframe
        commands_rad_s = self._state.truth.rotor_commands_rad_s[: airframe.rotor_count].tolist()
        share = sum(commands_rad_s) / (airframe.rotor_count * airframe.max_rotor_rad_s)
        throttle = (max(share - IDLE_FRACTION, 0.0) / (1.0 - IDLE_FRACTION)) ** 2
        return mavlink.MAVLink_vfr_hud_message(
            *(math.nan, math.hypot(t.v_north_mps, t.v_east_mps), _centidegrees(t.yaw_rad) // 100),
            *(round(100.0 * throttle), self._elevation_m - t.down_m, -t.v_down_mps),
        )

    def _date(self, t: Telemetry) -> Any:
        unix_us = round(1e6 * (self._booted_s + t.time_s))
        return mavlink.MAVLink_system_time_message(unix_us, round(1e3 * t.time_s))

    def _time_request(self, t: Telemetry) -> Any:
        return mavlink.MAVLink_timesync_message(0, round(1e9 * t.time_s))

    def _version(self, _: Telemetry) -> Any:
        return mavlink.MAVLink_autopilot_version_message(
            _CAPABILITIES, _VERSION, _VERSION, 0, 0, _BUILD, _BUILD, _BUILD, 0, 0, 1
        )

    def _on_earth(self, north_m: float, east_m: float, down_m: float) -> tuple[int, int, int]:
        """Latitude, longitude and altitude, in MAVLink's integers."""
        latitude_deg, longitude_deg = latitude_longitude_deg(north_m, east_m, self._origin_deg)
        altitude_mm = round(1e3 * (self._elevation_m - down_m))
        return round(1e7 * latitude_deg), round(1e7 * longitude_deg), altitude_mm


def _centidegrees(angle_rad: float) -> int:
    return round(100.0 * math.degrees(angle_rad)) % 36000


def _quaternion(t: Telemetry) -> tuple[float, float, float, float]:
    halves_rad = 0.5 * t.roll_rad, 0.5 * t.pitch_rad, 0.5 * t.yaw_rad
    (cr, cp, cy), (sr, sp, sy) = map(math.cos, halves_rad), map(math.sin, halves_rad)
    return (
        cr * cp * cy + sr * sp * sy,
        sr * cp * cy - cr * sp * sy,
        cr * sp * cy + sr * cp * sy,
        cr * cp * sy - sr * sp * cy,
    )
