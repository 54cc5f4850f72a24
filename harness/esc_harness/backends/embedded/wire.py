"""The embedded autopilot speaking MAVLink, so that the real onboard command can fly it."""

from __future__ import annotations

import math
import struct
from typing import Any

from pymavlink.dialects.v20 import development as mavlink

from esc_harness.backends.embedded.autopilot import Autopilot
from esc_harness.backends.embedded.neighbours import Neighbours
from esc_harness.backends.embedded.streams import Schedule, compass_message, describe
from esc_harness.backends.link.frames import MavlinkEncoder, message_id, wire_fields
from esc_harness.backends.link.mode_numbers import mode_numbered
from esc_harness.backends.link.power_module import battery_frame
from esc_harness.backends.link.receiver_and_range import fix_type, range_message
from esc_harness.backends.onboard.process import OnboardProcess
from esc_harness.backends.world.flight_state import FlightState
from esc_harness.backends.world.sensor_faults import Sensor, SensorHealth
from esc_onboard.telemetry import Request, Setpoint, Telemetry

SYSTEM = 7
"""Not PX4's default, which code could assume and get away with."""
_COMPONENT = mavlink.MAV_COMP_ID_AUTOPILOT1
# These two pass on every tick, so no objects are made of them.
_POSITION = mavlink.MAVLink_local_position_ned_message
_SETPOINT = mavlink.MAVLink_set_position_target_local_ned_message
_STATUS_INTERVAL_S = 0.5  # PX4 publishes its mode this often, and when it changes
# The bits of a setpoint's type mask for position, velocity and acceleration, and the two for yaw.
_MOTION_BITS, _YAW_BITS = range(9), (10, 11)
_ASKS_FOR_THE_ORIGIN = (mavlink.MAV_CMD_REQUEST_MESSAGE, mavlink.MAVLINK_MSG_ID_GPS_GLOBAL_ORIGIN)
# The parameters that it reports, at PX4's defaults: its height follows the GPS's.
_REPORTED = {"EKF2_HGT_REF": 1, "EKF2_GPS_CTRL": 7}


class Wire:
    def __init__(self, state: FlightState, autopilot: Autopilot, onboard: OnboardProcess) -> None:
        self._state = state
        self._autopilot = autopilot
        self._onboard = onboard
        self._encoder = MavlinkEncoder(SYSTEM, _COMPONENT)
        self._schedule = Schedule()
        self._neighbours = Neighbours(SYSTEM, self._encoder)
        self._answers: list[bytes] = []
        self._battery: bytes | None = None
        self._status: tuple[object, ...] = ()
        self._armed = False

    def serve(self, telemetry: Telemetry) -> None:
        now_s, frames, self._answers = telemetry.time_s, self._answers, []
        if telemetry.armed != self._armed:
            # So that it takes off in the same tick as in-process, and meets the same noise.
            self._armed = telemetry.armed
            self._schedule.hasten(mavlink.MAVLINK_MSG_ID_HEARTBEAT, now_s)
        for kind in self._schedule.due(now_s):
            if frame := self._frame(kind, telemetry):
                self._schedule.mark_sent(kind, now_s)
                frames.append(frame)
                if kind == mavlink.MAVLINK_MSG_ID_HEARTBEAT:
                    frames += self._neighbours.frames(now_s)
        # This tick's power reading goes out with the next tick's position, as it does through PX4.
        self._battery = battery_frame(self._state, self._encoder) or self._battery
        for frame in self._onboard.exchange(frames, now_s):
            self._obey(frame)

    def _frame(self, kind: int, t: Telemetry) -> bytes | None:
        """None for a stream that, like PX4's, waits until it has something new."""
        if kind == _POSITION.id:
            return self._encoder.encode_fields(_POSITION, (round(1e3 * t.time_s), *t[1:7]))
        intended = self._autopilot.intended_mode
        if kind == mavlink.MAVLINK_MSG_ID_BATTERY_STATUS:
            frame, self._battery = self._battery, None
            return frame
        if kind == mavlink.MAVLINK_MSG_ID_GPS_RAW_INT:
            fix = fix_type(bool(self._state.gps_fix), self._state.scenario.sensors.gps.is_rtk)
            report = mavlink.MAVLink_gps_raw_int_message(round(1e6 * t.time_s), fix, *[0] * 8)
            return self._encoder.encode(report)
        if kind == mavlink.MAVLINK_MSG_ID_DISTANCE_SENSOR:
            finder, unit = self._state.scenario.sensors.range_finder, self._state.instruments
            if not finder.fitted or unit.health[Sensor.RANGE_FINDER] == SensorHealth.LOST:
                return None
            return self._encoder.encode(range_message(round(1e6 * t.time_s), finder, unit.range_m))
        if kind == mavlink.MAVLINK_MSG_ID_HIGHRES_IMU:
            heading_rad = math.radians(self._autopilot.compass_deg)
            return self._encoder.encode(compass_message(t.time_s, heading_rad))
        if kind == mavlink.MAVLINK_MSG_ID_CURRENT_MODE:
            status = (t.mode, intended, t.armed, t.time_s // _STATUS_INTERVAL_S)
            if status == self._status:
                return None
            self._status = status
        scenario, resets = self._state.scenario, self._autopilot.reset_count
        fixed = scenario.site.elevation_m, scenario.vehicle.rotors.arrangement.mav_type
        return self._encoder.encode(describe(kind, t, intended, resets, *fixed))

    def _obey(self, frame: bytes) -> None:
        kind = message_id(frame)
        if kind == _SETPOINT.id:
            _, *values, type_mask, system, component, axes = wire_fields(frame, _SETPOINT)
            heading_rad = self._autopilot.telemetry.yaw_rad
            if _is_for_us(system, component) and (
                setpoint := _read_setpoint(values, type_mask, axes, heading_rad)
            ):
                self._autopilot.take_setpoint(*setpoint)
        elif kind == mavlink.MAVLINK_MSG_ID_COMMAND_LONG:
            m = self._encoder.decode(frame)
            if _is_for_us(m.target_system, m.target_component):
                answer = (
                    m.command,
                    self._execute(m),
                    0,
                    0,
                    m.get_srcSystem(),
                    m.get_srcComponent(),
                )
                ack = mavlink.MAVLink_command_ack_message(*answer)
                self._answers.append(self._encoder.encode(ack))
        elif kind == mavlink.MAVLINK_MSG_ID_PARAM_REQUEST_READ:
            m = self._encoder.decode(frame)
            if _is_for_us(m.target_system, m.target_component) and m.param_id in _REPORTED:
                self._answers.append(self._encoder.encode(_parameter_report(m.param_id)))

    def _execute(self, m: Any) -> int:
        """Returns a MAV_RESULT."""
        if m.command == mavlink.MAV_CMD_SET_MESSAGE_INTERVAL:
            now_s = self._autopilot.telemetry.time_s
            done = self._schedule.set_interval(round(m.param1), m.param2, now_s)
            return int(mavlink.MAV_RESULT_ACCEPTED if done else mavlink.MAV_RESULT_FAILED)
        if (m.command, m.param1) == _ASKS_FOR_THE_ORIGIN:
            self._schedule.hasten(round(m.param1), self._autopilot.telemetry.time_s)
            return int(mavlink.MAV_RESULT_ACCEPTED)
        request = None
        if m.command == mavlink.MAV_CMD_COMPONENT_ARM_DISARM and m.param1 == 1.0:
            request = Request.ARM
        elif m.command == mavlink.MAV_CMD_DO_SET_MODE:
            custom = int(m.param1) & mavlink.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED
            mode = mode_numbered(int(m.param2), int(m.param3))
            request = Request.__members__.get(mode.name) if custom else None
        if request is None:
            return int(mavlink.MAV_RESULT_UNSUPPORTED)
        done = self._autopilot.request(request)
        return int(mavlink.MAV_RESULT_ACCEPTED if done else mavlink.MAV_RESULT_TEMPORARILY_REJECTED)


def _parameter_report(name: str) -> Any:
    """As PX4 does, it sends an integer as the float's bytes."""
    (value,) = struct.unpack("<f", struct.pack("<i", _REPORTED[name]))
    place = len(_REPORTED), list(_REPORTED).index(name)
    kind = mavlink.MAV_PARAM_TYPE_INT32
    return mavlink.MAVLink_param_value_message(name.encode(), value, kind, *place)


def _is_for_us(system: int, component: int) -> bool:
    return system in (0, SYSTEM) and component in (0, _COMPONENT)


def _read_setpoint(
    values: list[float], type_mask: int, axes: int, heading_rad: float
) -> tuple[Setpoint, float] | None:
    """The setpoint and its downward acceleration, NaN where masked. None if PX4 would drop it."""
    if type_mask:
        bits = zip(values, (*_MOTION_BITS, *_YAW_BITS), strict=True)
        values = [math.nan if type_mask >> bit & 1 else value for value, bit in bits]
    is_force = type_mask & mavlink.POSITION_TARGET_TYPEMASK_FORCE_SET
    if is_force and not all(map(math.isnan, values[6:9])):
        return None
    if axes == mavlink.MAV_FRAME_BODY_NED:
        velocity, acceleration = (_from_body(values[i : i + 3], heading_rad) for i in (3, 6))
        values[:9] = [math.nan] * 3 + velocity + acceleration
    elif axes != mavlink.MAV_FRAME_LOCAL_NED:
        return None
    a_down_mps2 = values.pop(8)
    return Setpoint._make(values), a_down_mps2


def _from_body(vector: list[float], heading_rad: float) -> list[float]:
    """In the body frame, masking one axis masks all three."""
    forward, right, down = vector
    if math.isnan(forward + right + down):
        return [math.nan] * 3
    cos, sin = math.cos(heading_rad), math.sin(heading_rad)
    return [cos * forward - sin * right, sin * forward + cos * right, down]
