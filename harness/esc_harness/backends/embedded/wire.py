"""The embedded autopilot speaking MAVLink, so that the real onboard command can fly it."""

from __future__ import annotations

from typing import Any

from pymavlink.dialects.v20 import development as mavlink

from esc_harness.backends.embedded.autopilot import Autopilot
from esc_harness.backends.field import Field
from esc_harness.backends.frames import Speaker
from esc_harness.backends.onboard_process import OnboardProcess
from esc_harness.backends.power_module import battery_status
from esc_onboard.px4_modes import encode_mode, mode_of
from esc_onboard.telemetry import Request, Setpoint, Telemetry

_TICKS_PER_HEARTBEAT = 50
_TICKS_PER_STATE = 10


class Wire:
    def __init__(self, field: Field, autopilot: Autopilot, onboard: OnboardProcess) -> None:
        self._field = field
        self._autopilot = autopilot
        self._onboard = onboard
        self._speaker = Speaker(1, mavlink.MAV_COMP_ID_AUTOPILOT1)
        self._outbox: list[Any] = []
        self._ticks = 0

    def serve(self, telemetry: Telemetry) -> None:
        frames = [self._speaker.encode(m) for m in (*self._outbox, *self._describe(telemetry))]
        # This tick's power reading goes out with the next tick's position, as it does through PX4.
        self._outbox = [battery] if (battery := battery_status(self._field)) else []
        self._ticks += 1
        for frame in self._onboard.exchange(frames, telemetry.time_s):
            self._obey(self._speaker.decode(frame))

    def _describe(self, t: Telemetry) -> list[Any]:
        time_ms, messages = round(1000.0 * t.time_s), []
        if self._ticks % _TICKS_PER_HEARTBEAT == 0:
            armed = mavlink.MAV_MODE_FLAG_SAFETY_ARMED * t.armed
            kind = (mavlink.MAV_TYPE_QUADROTOR, mavlink.MAV_AUTOPILOT_PX4)
            messages.append(
                mavlink.MAVLink_heartbeat_message(*kind, armed, encode_mode(t.mode), 0, 3)
            )
        if self._ticks % _TICKS_PER_STATE == 0:
            valid = mavlink.ESTIMATOR_POS_HORIZ_REL * t.position_valid
            where = (
                mavlink.MAV_LANDED_STATE_ON_GROUND if t.landed else mavlink.MAV_LANDED_STATE_IN_AIR
            )
            messages += [
                mavlink.MAVLink_current_mode_message(0, encode_mode(t.mode), 0),
                mavlink.MAVLink_estimator_status_message(1000 * time_ms, valid, *[0.0] * 8),
                mavlink.MAVLink_extended_sys_state_message(0, where),
                mavlink.MAVLink_attitude_message(time_ms, 0, 0, t.yaw_rad, 0, 0, 0),
            ]
        motion = (t.north_m, t.east_m, t.down_m, t.v_north_mps, t.v_east_mps, t.v_down_mps)
        return [*messages, mavlink.MAVLink_local_position_ned_message(time_ms, *motion)]

    def _obey(self, m: Any) -> None:
        if m.get_type() == "SET_POSITION_TARGET_LOCAL_NED":
            setpoint = Setpoint(m.x, m.y, m.z, m.vx, m.vy, m.vz, m.afx, m.afy, m.yaw, m.yaw_rate)
            self._autopilot.take_setpoint(setpoint)
        elif m.get_type() == "COMMAND_LONG":
            if m.command == mavlink.MAV_CMD_COMPONENT_ARM_DISARM and m.param1:
                self._autopilot.request(Request.ARM)
            elif m.command == mavlink.MAV_CMD_DO_SET_MODE:
                self._autopilot.request(Request[mode_of(int(m.param2), int(m.param3)).name])
            sender = (m.get_srcSystem(), m.get_srcComponent())
            accepted = mavlink.MAV_RESULT_ACCEPTED
            self._outbox.append(
                mavlink.MAVLink_command_ack_message(m.command, accepted, 0, 0, *sender)
            )
