"""The link between the autopilot and a user's program: an onboard link, with no other traffic."""

from __future__ import annotations

import math
from collections.abc import Iterable
from contextlib import ExitStack
from typing import Protocol

from pymavlink.dialects.v20 import development as mavlink

from esc_harness.backends.link.false_flag import with_false_flag
from esc_harness.backends.link.faults import LinkDirection, LinkQuality, carry_together
from esc_harness.backends.link.frames import FrameSplitter, message_id, wire_fields
from esc_harness.backends.link.ports import (
    LOOPBACK,
    Px4Socket,
    is_free,
    loopback_socket,
    waiting_datagrams,
)
from esc_harness.backends.link.tap import LinkTap
from esc_harness.backends.machine.sharing import take_lease
from esc_harness.backends.onboard.program_phases import FLOWING_S
from esc_harness.backends.onboard.program_signals import ProgramSignals
from esc_harness.backends.onboard.refusal_log import RefusalLog
from esc_harness.backends.world.flight_state import FlightState
from esc_harness.errors import SimulatorError
from esc_harness.scenario.controller import PORT
from esc_onboard.link import PHASE_NAME

PROGRAM_SYSTEM = 1
"""The autopilot's id: as on most vehicles, and as mavros expects."""
# Below those that the kernel hands out, so that none is taken while a program starts.
_PORTS = range(24600, 24900)
_HEARTBEAT = mavlink.MAVLink_heartbeat_message
_NAMED_VALUE = mavlink.MAVLink_named_value_int_message


def lease_port(stack: ExitStack, wanted: int | None = None) -> int:
    """A UDP port that nothing listens on, and that no other flight will use."""
    for port in [wanted] if wanted else _PORTS:
        if lease := take_lease(f"udp-{port}"):
            if is_free(port):
                stack.enter_context(lease)
                return port
            lease.close()
    if wanted:
        raise SimulatorError(
            f"controller.port {wanted} is in use; stop what listens there, and fly with -j 1"
        )
    raise SimulatorError(f"all {len(_PORTS)} ports for programs are in use; fly fewer at once")


class AutopilotEnd(Protocol):
    def receive(self) -> list[bytes]:
        """The frames that the autopilot has sent since it was last asked."""

    def send(self, frames: Iterable[bytes]) -> None: ...


class _Px4End(Px4Socket):
    def receive(self) -> list[bytes]:
        return _frames(super().receive())


class ProgramLink:
    def __init__(
        self, state: FlightState, stack: ExitStack, autopilot: AutopilotEnd | None = None
    ) -> None:
        """Without `autopilot`, real PX4 is to send to `port_for_px4`."""
        self.quality = LinkQuality(state)
        self.tap = LinkTap(answers_samples=False)
        self.refusals, self.signals = RefusalLog(), ProgramSignals()
        self.program_port = lease_port(stack, state.scenario.controller.port)
        self.px4_was_ready = False
        """Whether it has said that it could be armed."""
        self.announced: int | None = None
        """The program's latest word on its phase."""
        self.environment: dict[str, str] | None = None
        """The program's variables, if they are not the harness's own."""
        self._state = state
        self._autopilot_name = "the embedded autopilot" if autopilot else "PX4"
        self.port_for_px4 = 0
        if autopilot is None:
            autopilot = _Px4End(stack)
            self.port_for_px4 = autopilot.port
        self._autopilot, self._program_side = autopilot, loopback_socket(stack)
        self._down: LinkDirection[list[bytes]] = LinkDirection(self.quality)
        self._up: LinkDirection[list[bytes]] = LinkDirection(self.quality)
        self._heard: list[bytes] = []
        self._has_spoken = False

    def discard_backlog(self) -> None:
        self._autopilot.receive()

    def pass_down(self, time_s: float) -> None:
        """From the autopilot to the program."""
        frames = self._autopilot.receive()
        for frame in frames if not self.px4_was_ready else ():
            if message_id(frame) == _HEARTBEAT.id:
                self.px4_was_ready |= wire_fields(frame, _HEARTBEAT)[4] >= mavlink.MAV_STATE_STANDBY
        self.refusals.note_heard(frames, time_s, self.silent_s(time_s) <= FLOWING_S)
        if self._state.flag_is_false:
            frames = [with_false_flag(frame, self._state) for frame in frames]
        self._heard = carry_together(self._down, frames, time_s)
        for frame in self._heard:  # one to a datagram, as PX4 sends them
            self._program_side.sendto(frame, (LOOPBACK, self.program_port))

    def pass_up(self, time_s: float) -> bool:
        """From the program to the autopilot. True if that was sent anything."""
        said = _frames(data for data, _ in waiting_datagrams(self._program_side))
        self._has_spoken |= bool(said)
        self.refusals.note_said(said)
        self.signals.note(said, time_s)
        self.tap.listen(self._heard, said, time_s)
        self._state.commands_sent = self.tap.commands
        for frame in said:
            if message_id(frame) == _NAMED_VALUE.id:
                _, value, name = wire_fields(frame, _NAMED_VALUE)
                if name.rstrip(b"\0") == PHASE_NAME.encode():
                    self.announced = value
        arrived = carry_together(self._up, said, time_s)
        self._autopilot.send(arrived)
        return bool(arrived)

    def silent_s(self, time_s: float) -> float:
        """Since the program's last setpoint."""
        last_s = self.tap.last_setpoint_s
        return math.inf if last_s is None else time_s - last_s

    def hints(self, started_s: float, is_running: bool) -> list[str]:
        """What may explain a failure of the program, which was started at that time."""
        hints = self.refusals.sentences(self._autopilot_name, started_s)
        if is_running and not self._has_spoken and is_free(self.program_port):
            hints.append(
                f"nothing listened on UDP port {self.program_port}, to which "
                f"{self._autopilot_name} sends; the program must listen there, as with "
                f"udpin:127.0.0.1:{PORT}, and not call it, as with udpout"
            )
        return hints


def _frames(datagrams: Iterable[bytes]) -> list[bytes]:
    return [frame for data in datagrams for frame in FrameSplitter().split(data)]
