"""The embedded autopilot's end of a MAVLink link: what it says, and what it makes of each frame."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

from pymavlink.dialects.v20 import development as mavlink

from esc_harness.backends.embedded import setpoints
from esc_harness.backends.embedded.autopilot import Autopilot
from esc_harness.backends.embedded.commands import Commands, Values
from esc_harness.backends.embedded.parameter_server import ParameterServer
from esc_harness.backends.embedded.reports import Reports
from esc_harness.backends.embedded.streams import Schedule
from esc_harness.backends.link.frames import MavlinkEncoder, message_id, wire_fields
from esc_harness.backends.link.names import message_name
from esc_harness.backends.world.flight_state import FlightState
from esc_harness.backends.world.unsupported import Unsupported

_COMPONENT = mavlink.MAV_COMP_ID_AUTOPILOT1
_SETPOINT = mavlink.MAVLink_set_position_target_local_ned_message
_NOT_SET = 2**31 - 1  # for the latitude and the longitude of a COMMAND_INT
# PX4 at most logs these or passes them on.
_OF_NO_CONSEQUENCE = {
    getattr(mavlink, f"MAVLINK_MSG_ID_{name}")
    for name in (
        *("HEARTBEAT", "SYSTEM_TIME", "STATUSTEXT", "SYS_STATUS", "ONBOARD_COMPUTER_STATUS"),
        *("NAMED_VALUE_INT", "NAMED_VALUE_FLOAT", "DEBUG", "DEBUG_VECT", "DEBUG_FLOAT_ARRAY"),
        *("COMMAND_ACK", "MISSION_ACK", "AUTOPILOT_VERSION", "REQUEST_DATA_STREAM"),
    )
}


class Endpoint:
    def __init__(
        self,
        state: FlightState,
        autopilot: Autopilot,
        system: int,
        rates_hz: Mapping[int, float],
        unsupported: Unsupported,
    ) -> None:
        self.encoder = MavlinkEncoder(system, _COMPONENT)
        self.schedule = Schedule(rates_hz)
        self._autopilot, self._system, self._unsupported = autopilot, system, unsupported
        self._reports = Reports(state, autopilot, self.encoder)
        self._answers: list[bytes] = []
        site = state.scenario.site
        self._commands = Commands(autopilot, self.schedule, site, unsupported, self._answer)
        parameters = ParameterServer(autopilot, system, unsupported)
        self._handlers: dict[int, Callable[[Any], Iterable[Any] | None]] = {
            mavlink.MAVLINK_MSG_ID_SET_POSITION_TARGET_GLOBAL_INT: (
                lambda m: setpoints.take_global(autopilot, m, site, unsupported)
            ),
            mavlink.MAVLINK_MSG_ID_SET_ATTITUDE_TARGET: (
                lambda m: setpoints.take_attitude(autopilot, m, unsupported)
            ),
            mavlink.MAVLINK_MSG_ID_COMMAND_LONG: self._on_command_long,
            mavlink.MAVLINK_MSG_ID_COMMAND_INT: self._on_command_int,
            mavlink.MAVLINK_MSG_ID_SET_MODE: self._on_set_mode,
            mavlink.MAVLINK_MSG_ID_PARAM_REQUEST_LIST: parameters.list_all,
            mavlink.MAVLINK_MSG_ID_PARAM_REQUEST_READ: parameters.read,
            mavlink.MAVLINK_MSG_ID_PARAM_SET: parameters.write,
            mavlink.MAVLINK_MSG_ID_TIMESYNC: self._on_time_sync,
            mavlink.MAVLINK_MSG_ID_PING: self._on_ping,
            mavlink.MAVLINK_MSG_ID_MISSION_REQUEST_LIST: self._on_mission_request,
            mavlink.MAVLINK_MSG_ID_MISSION_CLEAR_ALL: self._on_mission_change,
            mavlink.MAVLINK_MSG_ID_MISSION_COUNT: self._on_mission_change,
        }

    def receive(self) -> list[bytes]:
        """What it sends in this tick: its answers, then the streams that are due. Ask once."""
        telemetry, frames, self._answers = self._autopilot.telemetry, self._answers, []
        for kind in self.schedule.due(now_s := telemetry.time_s):
            if frame := self._reports.frame(kind, telemetry):
                self.schedule.mark_sent(kind, now_s)
                frames.append(frame)
        self._reports.read_battery()
        return frames

    def send(self, frames: Iterable[bytes]) -> None:
        """It obeys these at once, and answers in the next tick."""
        for frame in frames:
            kind = message_id(frame)
            if kind == _SETPOINT.id:  # it comes on every tick, so no object is made of it
                _, *values, type_mask, system, component, axes = wire_fields(frame, _SETPOINT)
                if self._is_for_us(system, component):
                    setpoints.take_local(self._autopilot, values, type_mask, axes)
            elif kind not in _OF_NO_CONSEQUENCE:
                self._handle(kind, frame)

    def _handle(self, kind: int, frame: bytes) -> None:
        try:
            m = self.encoder.decode(frame)
        except mavlink.MAVError:  # damaged
            return
        if not self._is_for_us(getattr(m, "target_system", 0), getattr(m, "target_component", 0)):
            return
        if handler := self._handlers.get(kind):
            for answer in handler(m) or ():
                self._answer(answer)
        else:
            self._unsupported.note_action(f"the handling of {message_name(kind)}")

    def _is_for_us(self, system: int, component: int) -> bool:
        return system in (0, self._system) and component in (0, _COMPONENT)

    def _answer(self, message: Any) -> None:
        self._answers.append(self.encoder.encode(message))

    def _on_command_long(self, m: Any) -> Iterator[Any]:
        values = m.param1, m.param2, m.param3, m.param4, m.param5, m.param6, m.param7
        yield self._acknowledgement(m, m.command, values)

    def _on_command_int(self, m: Any) -> Iterator[Any]:
        place_deg = (math.nan if part == _NOT_SET else 1e-7 * part for part in (m.x, m.y))
        values = m.param1, m.param2, m.param3, m.param4, *place_deg, m.z
        yield self._acknowledgement(m, m.command, values)

    def _on_set_mode(self, m: Any) -> Iterator[Any]:
        values = m.base_mode, *m.custom_mode.to_bytes(4, "little")[2:]
        yield self._acknowledgement(m, mavlink.MAV_CMD_DO_SET_MODE, values)

    def _acknowledgement(self, m: Any, command: int, values: Values) -> Any:
        result = self._commands.execute(command, values)
        return mavlink.MAVLink_command_ack_message(command, result, 0, 0, *_sender(m))

    def _on_time_sync(self, m: Any) -> Iterator[Any]:
        if not m.tc1:  # otherwise it is an answer
            now_ns = round(1e9 * self._autopilot.telemetry.time_s)
            yield mavlink.MAVLink_timesync_message(now_ns, m.ts1)

    def _on_ping(self, m: Any) -> Iterator[Any]:
        if not (m.target_system or m.target_component):
            yield mavlink.MAVLink_ping_message(m.time_usec, m.seq, *_sender(m))

    def _on_mission_request(self, m: Any) -> Iterator[Any]:
        """It has no mission, fence or rally point, and takes none."""
        yield mavlink.MAVLink_mission_count_message(*_sender(m), 0, m.mission_type)

    def _on_mission_change(self, m: Any) -> Iterator[Any]:
        result = mavlink.MAV_MISSION_ACCEPTED
        if getattr(m, "count", 0):
            result = mavlink.MAV_MISSION_UNSUPPORTED
            self._unsupported.note_action("the upload of a mission or a fence")
        yield mavlink.MAVLink_mission_ack_message(*_sender(m), result, m.mission_type)


def _sender(m: Any) -> tuple[int, int]:
    return m.get_srcSystem(), m.get_srcComponent()
