"""What the autopilot refused a program, read from the link between them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from pymavlink.dialects.v20 import development as mavlink

from esc_harness.backends.link.frames import message_id, wire_fields
from esc_harness.backends.link.mode_numbers import mode_name
from esc_harness.backends.link.names import command_name, message_name, result_words

_COMMAND = mavlink.MAVLink_command_long_message
_SET_MODE = mavlink.MAVLink_set_mode_message
_ACK = mavlink.MAVLink_command_ack_message
_MISSION_ACK = mavlink.MAVLink_mission_ack_message
_GRANTED = (mavlink.MAV_RESULT_ACCEPTED, mavlink.MAV_RESULT_IN_PROGRESS)
# Libraries ask unbidden for the messages of cameras and gimbals, and take no for an answer.
_ROUTINE = mavlink.MAV_CMD_REQUEST_MESSAGE
_NEEDS_SETPOINTS = (mavlink.MAV_CMD_DO_SET_MODE, mavlink.MAV_CMD_COMPONENT_ARM_DISARM)
_MOST_SHOWN = 5


@dataclass
class _Refusal:
    first_s: float
    count: int = 0


class RefusalLog:
    def __init__(self) -> None:
        self._asked: dict[int, str] = {}
        """The latest of each command, in words. Its acknowledgement gives only its number."""
        self._wants_offboard = False
        self._refusals: dict[str, _Refusal] = {}

    def note_said(self, frames: Iterable[bytes]) -> None:
        for frame in frames:
            kind = message_id(frame)
            if kind in (_COMMAND.id, mavlink.MAVLINK_MSG_ID_COMMAND_INT):
                *values, command = wire_fields(frame, _COMMAND)[:8]  # alike in both, as far as used
                self.note_command(command, values)
            elif kind == _SET_MODE.id:
                main, sub = wire_fields(frame, _SET_MODE)[0].to_bytes(4, "little")[2:]
                self.note_command(mavlink.MAV_CMD_DO_SET_MODE, [1, main, sub])

    def note_heard(self, frames: Iterable[bytes], time_s: float, setpoints_flow: bool) -> None:
        for frame in frames:
            kind = message_id(frame)
            if kind == _ACK.id:
                command, result = wire_fields(frame, _ACK)[:2]
                self.note_answer(command, result, time_s, setpoints_flow)
            elif kind == _MISSION_ACK.id and (result := wire_fields(frame, _MISSION_ACK)[2]):
                self._count(f"the mission ({result_words('MAV_MISSION_RESULT', result)})", time_s)

    def sentences(self, who: str, started_s: float) -> list[str]:
        return [
            f"{who} refused {what}, {refusal.first_s - started_s:.1f} s after the program started"
            + f", and {refusal.count} times in all" * (refusal.count > 1)
            for what, refusal in list(self._refusals.items())[:_MOST_SHOWN]
        ]

    def note_answer(self, command: int, result: int, time_s: float, setpoints_flow: bool) -> None:
        if result not in _GRANTED and command != _ROUTINE and command in self._asked:
            why = result_words("MAV_RESULT", result)
            if command in _NEEDS_SETPOINTS and self._wants_offboard and not setpoints_flow:
                why += "; Offboard needs setpoints to be flowing first"
            self._count(f"{self._asked[command]} ({why})", time_s)

    def note_command(self, command: int, parameters: Sequence[float]) -> None:
        values = [round(value) if abs(value) < 2**31 else 0 for value in parameters[:3]]
        words = command_name(command)
        if command == mavlink.MAV_CMD_COMPONENT_ARM_DISARM:
            words = "to arm" if values[0] else "to disarm"
        elif command == mavlink.MAV_CMD_DO_SET_MODE:
            words = mode_name(*values[1:])
            self._wants_offboard = words.startswith("Offboard")
        elif command == mavlink.MAV_CMD_SET_MESSAGE_INTERVAL:
            words = f"a rate for {message_name(values[0])}"
        self._asked[command] = words

    def _count(self, what: str, time_s: float) -> None:
        self._refusals.setdefault(what, _Refusal(time_s)).count += 1
