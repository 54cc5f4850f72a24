"""The onboard mission, called in this process for speed."""

from __future__ import annotations

import logging
import struct

import numpy as np

from esc_harness.backends.embedded.autopilot import Autopilot
from esc_harness.backends.link.command_record import CommandRecord
from esc_harness.backends.link.faults import LinkDirection, LinkQuality
from esc_harness.backends.rig import OnboardRecord
from esc_harness.backends.world.flight_state import FlightState
from esc_onboard.digest import LOADED_CODE_DIGEST, settings_digest
from esc_onboard.mission import Mission, Phase, Status
from esc_onboard.telemetry import Command, Telemetry

# Without a handler, Python would print the mission's warnings for the pilot amid the results.
logging.getLogger("esc_onboard").addHandler(logging.NullHandler())


class InlineOnboard:
    is_ready = True

    def __init__(self, state: FlightState, autopilot: Autopilot) -> None:
        self._scenario = state.scenario
        self.link = LinkQuality(state)
        self.sent = CommandRecord()
        self.phase = Phase.WAIT
        self._autopilot = autopilot
        self._first = self._start()
        self._running: Mission | None = self._first
        self._resumed = False
        self._down: LinkDirection[Telemetry] = LinkDirection(self.link)
        self._up: LinkDirection[Command] = LinkDirection(self.link)
        self._state = state
        self._columns = [*Status._fields, *self._first.signals.columns]
        self._row, self._statuses = struct.Struct(f"{len(self._columns)}d"), bytearray()

    def serve(self, telemetry: Telemetry) -> None:
        """Pass one sample to the mission, and its answer to the autopilot."""
        time_s, link = telemetry.time_s, self.link
        if self._state.flag_is_false:
            telemetry = telemetry._replace(position_valid=False)
            self._state.false_flags += 1.0
        if link.delay_s or link.loss_pct or self._down.in_flight or self._up.in_flight:
            answers = [self._answer(s, time_s) for s in self._down.carry([telemetry], time_s)]
            for arrived in self._up.carry([answer for answer in answers if answer], time_s):
                self._obey(arrived)
        elif command := self._answer(telemetry, time_s):
            self._obey(command)

    def terminate(self) -> None:
        self._first.terminate()

    def kill(self) -> None:
        self._running, self.phase = None, Phase.DONE

    def restart(self) -> None:
        self._running = self._start()

    def finish(self) -> OnboardRecord:
        mission = self._first
        table = np.frombuffer(self._statuses).reshape(-1, len(self._columns))
        return OnboardRecord(
            dict(zip(self._columns, table.T, strict=True)),
            mission.outcome.value if mission.outcome else None,
            mission.detail,
            LOADED_CODE_DIGEST,
            settings_digest(mission.settings),
            self._resumed,
            warnings=mission.signals.problems,
        )

    def _answer(self, sample: Telemetry, time_s: float) -> Command | None:
        """Step the mission, and record what it says. None if it sends nothing."""
        if (mission := self._running) is None:
            return None
        command = mission.step(sample)
        if mission is self._first:
            self._statuses += self._row.pack(*mission.status, *mission.signals.values)
            self.phase = mission.phase
        else:
            self._resumed |= Phase.WAIT < mission.phase < Phase.DONE
        if setpoint := command.setpoint:
            self.sent.note_setpoint(time_s, sample[:8], setpoint)
        if command.request:
            self.sent.requests_s.append(time_s)
        elif not setpoint:
            return None
        self._state.commands_sent += 1.0
        return command

    def _obey(self, command: Command) -> None:
        if command.setpoint:
            self._autopilot.take_setpoint(command.setpoint)
        if command.request:
            self._autopilot.request(command.request)

    def _start(self) -> Mission:
        return Mission(self._scenario.settings, take_off=self._scenario.launch == "onboard")
