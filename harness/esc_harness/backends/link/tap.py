"""Reads the onboard process's MAVLink as a third party on the link would."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from pymavlink.dialects.v20 import development as mavlink

from esc_harness.backends.link.command_record import CommandRecord, count_by
from esc_harness.backends.link.frames import message_id, sender_of, wire_fields
from esc_harness.trace import Floats

_POSITION = mavlink.MAVLink_local_position_ned_message
_ATTITUDE = mavlink.MAVLink_attitude_message
_SETPOINT = mavlink.MAVLink_set_position_target_local_ned_message
_COMMAND = mavlink.MAVLink_command_long_message
_HEARTBEAT = mavlink.MAVLink_heartbeat_message
_COMMAND_INT = mavlink.MAVLink_command_int_message
_OTHER_SETPOINTS = (
    mavlink.MAVLINK_MSG_ID_SET_POSITION_TARGET_GLOBAL_INT,
    mavlink.MAVLINK_MSG_ID_SET_ATTITUDE_TARGET,
)
_REQUESTS = (
    *(mavlink.MAV_CMD_DO_SET_MODE, mavlink.MAV_CMD_COMPONENT_ARM_DISARM),
    mavlink.MAV_CMD_MISSION_START,
    *(mavlink.MAV_CMD_NAV_TAKEOFF, mavlink.MAV_CMD_NAV_LAND, mavlink.MAV_CMD_NAV_RETURN_TO_LAUNCH),
)
_COMPANION = (mavlink.MAV_TYPE_ONBOARD_CONTROLLER, mavlink.MAV_AUTOPILOT_INVALID)
_MASK_BITS = (*range(8), 10, 11)  # of the values that are recorded
_NO_VALUES = (math.nan,) * len(_MASK_BITS)


class LinkTap(CommandRecord):
    """The vehicle is whoever speaks first."""

    def __init__(self, answers_samples: bool = True) -> None:
        """Without `answers_samples`, a setpoint's age counts from when it was sent."""
        super().__init__()
        self.commands = 0
        """Setpoints and changes of mode."""
        self.last_setpoint_s: float | None = None
        self._answers_samples = answers_samples
        self._system = 0
        self._position: tuple[float, ...] = (math.nan,) * 7
        self._yaw_rad = math.nan
        self._heartbeats_s: list[float] = []
        self._misaddressed_s: list[float] = []

    def listen(self, heard: list[bytes], said: list[bytes], time_s: float) -> None:
        """What the process was given, and what it answered."""
        self._system = self._system or (sender_of(heard[0])[0] if heard else 0)
        for frame in heard:
            kind = message_id(frame)
            if kind == _POSITION.id and sender_of(frame)[0] == self._system:
                stamp_ms, *motion = wire_fields(frame, _POSITION)
                self._position = (1e-3 * stamp_ms, *motion)
            elif kind == _ATTITUDE.id and sender_of(frame)[0] == self._system:
                self._yaw_rad = wire_fields(frame, _ATTITUDE)[3]
        for frame in said:
            kind = message_id(frame)
            if kind == _SETPOINT.id:
                self._read_setpoint(frame, time_s)
                self.last_setpoint_s = time_s
            elif kind in _OTHER_SETPOINTS:
                self.count_setpoint(time_s)
                self.last_setpoint_s = time_s
            elif kind == mavlink.MAVLINK_MSG_ID_SET_MODE:
                self.count_command(time_s, mavlink.MAV_CMD_DO_SET_MODE, well_addressed=True)
            elif kind in (_COMMAND.id, _COMMAND_INT.id):
                command, target = wire_fields(frame, _COMMAND)[7:9]  # alike in both
                self.count_command(time_s, command, self._is_well_addressed(frame, target))
            elif kind == _HEARTBEAT.id and wire_fields(frame, _HEARTBEAT)[1:3] == _COMPANION:
                self._heartbeats_s.append(time_s)

    def count_setpoint(self, time_s: float, setpoint: Sequence[float] = _NO_VALUES) -> None:
        """Position, velocity, level acceleration, yaw and its rate, north-east-down."""
        sampled_s, *motion = self._position
        since_s = sampled_s if self._answers_samples else time_s
        self.note_setpoint(time_s, (since_s, *motion, self._yaw_rad), tuple(setpoint))
        self.commands += 1

    def count_command(self, time_s: float, command: int, well_addressed: bool) -> None:
        if not well_addressed:
            self._misaddressed_s.append(time_s)
        if command in _REQUESTS:
            self.requests_s.append(time_s)
            self.commands += command != mavlink.MAV_CMD_COMPONENT_ARM_DISARM

    def columns(self, time_s: Floats) -> dict[str, Floats]:
        last_s = np.array([time_s[0], *self._heartbeats_s])[count_by(time_s, self._heartbeats_s)]
        return super().columns(time_s) | {
            "heartbeat_age_s": time_s - last_s,
            "misaddressed_sent": count_by(time_s, self._misaddressed_s).astype(float),
        }

    def _read_setpoint(self, frame: bytes, time_s: float) -> None:
        fields = wire_fields(frame, _SETPOINT)
        values, (mask, target) = (*fields[1:9], *fields[10:12]), fields[12:14]
        if fields[15] != mavlink.MAV_FRAME_LOCAL_NED:
            mask = 0xFFFF
        if mask:
            bits = zip(values, _MASK_BITS, strict=True)
            values = tuple(math.nan if mask >> bit & 1 else value for value, bit in bits)
        if not self._is_well_addressed(frame, target):
            self._misaddressed_s.append(time_s)
        self.count_setpoint(time_s, values)

    def _is_well_addressed(self, frame: bytes, target: int) -> bool:
        """Every vehicle on the link obeys a broadcast, and PX4 drops what bears its own address."""
        system, component = sender_of(frame)
        return target == system == self._system and component > mavlink.MAV_COMP_ID_AUTOPILOT1
