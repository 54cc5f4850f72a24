"""Folds PX4's MAVLink messages into Telemetry."""

from __future__ import annotations

import logging
import math
import struct
from typing import Any

from pymavlink.dialects.v20 import development as mavlink

from esc_onboard.batteries import Batteries
from esc_onboard.compass import CompassWatch
from esc_onboard.px4_modes import decode_mode
from esc_onboard.telemetry import HeightSource, Mode, Telemetry

_logger = logging.getLogger(__name__)

HEIGHT_PARAMETERS = ("EKF2_HGT_REF", "EKF2_GPS_CTRL")
"""They say which sensor PX4 takes its height from."""

_FROM_BAROMETER, _FROM_GPS, _FUSES_GPS_HEIGHT = 0, 1, 2
_DOWNWARD = mavlink.MAV_SENSOR_ROTATION_PITCH_270
_SENSOR_TIMEOUT_S = 1.5
_NO_HEIGHTS = (math.nan, math.nan, math.nan)
_HEIGHTS_TIMEOUT_S = 0.5
# The kill switch hides a failsafe behind the second.
_IN_FAILSAFE = (mavlink.MAV_STATE_CRITICAL, mavlink.MAV_STATE_FLIGHT_TERMINATION)
_NO_FIX = range(mavlink.GPS_FIX_TYPE_3D_FIX)
_ON_THE_GROUND = (mavlink.MAV_LANDED_STATE_ON_GROUND, mavlink.MAV_LANDED_STATE_UNDEFINED)


class TelemetryDecoder:
    """Follows the PX4 autopilot with this system id, or else the first that it hears."""

    def __init__(self, system: int | None = None) -> None:
        self.address: tuple[int, int] | None = None
        """The autopilot's system and component id, once heard."""
        self.rival_systems: list[int] = []
        """The id of every PX4 heard, if there are several and none was named."""
        self.batteries = Batteries()
        self.gps_fix_type: int | None = None
        self.range_limits_m: tuple[float, float] | None = None
        """The least and the most that the downward range finder can read, if there is one."""
        self.parameters: dict[str, float] = {}
        """Those that PX4 has reported."""
        self.time_s = math.nan
        self.mode = Mode.OTHER
        self.armed = False
        self._system = system
        self._failsafe = False
        self._mode_time_s = -math.inf
        self._yaw_rad = math.nan
        self._roll_and_pitch_rad = self.origin_deg = (math.nan, math.nan)
        self._heights_m = _NO_HEIGHTS
        self._heights_time_s = self._fix_time_s = -math.inf
        self._range, self._barometer = _LastChange(), _LastChange()
        self._compass = CompassWatch()
        self._landed: bool | None = None
        self._position_valid = False

    def feed(self, message: Any) -> Telemetry | None:
        """Take one message. Each position report yields a sample, once the rest is known."""
        kind = message.get_type()
        sender = (message.get_srcSystem(), message.get_srcComponent())
        if kind == "HEARTBEAT" and message.autopilot == mavlink.MAV_AUTOPILOT_PX4:
            self._note_vehicle(sender)
        if sender != self.address:
            return None

        if kind == "LOCAL_POSITION_NED":
            return self._sample(message)
        if kind == "BATTERY_STATUS":
            self.batteries.read(message, self.time_s)  # it carries no time of its own
        elif kind == "ATTITUDE":
            self._yaw_rad, self._roll_and_pitch_rad = message.yaw, (message.roll, message.pitch)
        elif kind == "ALTITUDE":
            m, self._heights_time_s = message, message.time_usec / 1e6
            self._heights_m = (m.bottom_clearance, m.altitude_monotonic, m.altitude_relative)
            self._barometer.note(m.altitude_monotonic, self.time_s)
        elif kind == "DISTANCE_SENSOR" and message.orientation == _DOWNWARD:
            self._read_range(message)
        elif kind == "HIGHRES_IMU":
            self._compass.read_in_use(message, self.time_s)
        elif kind == "SCALED_IMU":
            self._compass.read_raw(message, self.time_s)
        elif kind == "HEARTBEAT":
            self._read_heartbeat(message)
        elif kind == "CURRENT_MODE":
            self._read_mode(message, message.intended_custom_mode not in (0, message.custom_mode))
        elif kind == "ESTIMATOR_STATUS":
            self._position_valid = bool(message.flags & mavlink.ESTIMATOR_POS_HORIZ_REL)
        elif kind == "GPS_RAW_INT":
            self.gps_fix_type, self._fix_time_s = message.fix_type, self.time_s
        elif kind == "EXTENDED_SYS_STATE":
            self._landed = message.landed_state in _ON_THE_GROUND
        elif kind == "GPS_GLOBAL_ORIGIN":
            self.origin_deg = (message.latitude / 1e7, message.longitude / 1e7)
        elif kind == "PARAM_VALUE":
            self.parameters[message.param_id] = _parameter_value(message)
        return None

    def _read_range(self, m: Any) -> None:
        self.range_limits_m = m.min_distance / 100.0, m.max_distance / 100.0
        if m.min_distance <= m.current_distance <= m.max_distance:
            self._range.note(m.current_distance, self.time_s)

    def _height_source(self) -> HeightSource:
        """When its chosen source fails, PX4 takes another without a word. So each is watched."""
        reference = self.parameters.get("EKF2_HGT_REF")
        if reference == _FROM_BAROMETER and self._is_recent(self._barometer.time_s):
            return HeightSource.BAROMETER
        if (
            reference == _FROM_GPS
            and int(self.parameters.get("EKF2_GPS_CTRL", 0)) & _FUSES_GPS_HEIGHT
            and self.gps_fix_type == mavlink.GPS_FIX_TYPE_RTK_FIXED
            and self._is_recent(self._fix_time_s)
        ):
            return HeightSource.RTK_GPS
        return HeightSource.GPS

    def _is_recent(self, time_s: float) -> bool:
        return abs(self.time_s - time_s) <= _SENSOR_TIMEOUT_S

    def _read_heartbeat(self, message: Any) -> None:
        self._read_mode(message, message.system_status in _IN_FAILSAFE)
        armed = bool(message.base_mode & mavlink.MAV_MODE_FLAG_SAFETY_ARMED)
        if armed != self.armed:
            self.armed = armed
            self.batteries.count_afresh()

    def _read_mode(self, message: Any, failsafe: bool) -> None:
        """Both from one message: a new mode beside an old flag would pass for the pilot's."""
        self.mode, self._failsafe = decode_mode(message.custom_mode), failsafe
        self._mode_time_s = self.time_s
        # Up to 1.17, PX4 reports Descend as Land. Up to 1.15, its position still reads valid then.
        if failsafe and self.mode is Mode.LAND and self.gps_fix_type in _NO_FIX:
            self.mode = Mode.DESCEND

    def _note_vehicle(self, sender: tuple[int, int]) -> None:
        system = sender[0]
        if self.address is None and self._system in (None, system):
            self.address = sender
        elif self.address and self._system is None:
            known = self.rival_systems or [self.address[0]]
            if system not in known:
                self.rival_systems = [*known, system]
                _logger.warning("a second PX4, system %d, is on the link; give --system", system)

    def _sample(self, position: Any) -> Telemetry | None:
        self.time_s = position.time_boot_ms / 1000.0
        if self._landed is None or math.isnan(self._yaw_rad):
            return None
        battery = self.batteries.loaded
        fresh = abs(self.time_s - self._heights_time_s) <= _HEIGHTS_TIMEOUT_S
        return Telemetry(
            self.time_s,
            position.x,
            position.y,
            position.z,
            position.vx,
            position.vy,
            position.vz,
            self._yaw_rad,
            battery.power_w,
            battery.time_s,
            battery.charge_pct,
            self.mode,
            self._mode_time_s,
            self.armed,
            self._landed,
            self._position_valid,
            self._failsafe,
            *(self._heights_m if fresh else _NO_HEIGHTS),
            self._range.time_s,
            self._height_source(),
            self._barometer.since_s,
            self._compass.repeat_time_s,
            *self._roll_and_pitch_rad,
            *self.origin_deg,
        )


class _LastChange:
    """When a reading last changed. A working sensor is never quite still, and a dead one is."""

    def __init__(self) -> None:
        self.time_s = -math.inf
        self.since_s = math.nan
        """The same, or when it was first heard if it never has."""
        self._value = math.nan

    def note(self, value: float, time_s: float) -> None:
        if abs(value - self._value) > 0.0 and not math.isnan(time_s):
            self.time_s = self.since_s = time_s
        elif math.isnan(self.since_s) and not math.isnan(value):
            self.since_s = time_s
        self._value = value


def _parameter_value(message: Any) -> float:
    """An integer is sent as the float's bytes."""
    if message.param_type == mavlink.MAV_PARAM_TYPE_INT32:
        return int(struct.unpack("<i", struct.pack("<f", message.param_value))[0])
    return float(message.param_value)
