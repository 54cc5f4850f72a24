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

    def fly_on(self, most_ticks: int) -> int:
        """Nearly every tick has a clear link and the first mission, so those get a short loop."""
        mission, state, autopilot, link = self._first, self._state, self._autopilot, self.link
        is_slowed = link.delay_s or self._down.in_flight or self._up.in_flight
        if is_slowed or link.loss_pct or state.flag_is_false or self._running is not mission:
            self.serve(autopilot.tick())
            return 1
        tick, step, take_setpoint = autopilot.tick, mission.step, autopilot.take_setpoint
        pack, statuses, signals = self._row.pack, self._statuses, mission.signals
        note_setpoint, phase, flown = self.sent.note_setpoint, self.phase, 0
        while True:
            setpoint, request = step(sample := tick())
            statuses += pack(*mission.status, *signals.values)
            if setpoint:
                note_setpoint(sample[0], sample[:8], setpoint)
                take_setpoint(setpoint)
            if request:
                self.sent.requests_s.append(sample.time_s)
                autopilot.request(request)
            if setpoint or request:
                state.commands_sent += 1.0
            flown += 1
            if flown >= most_ticks or mission.phase is not phase or state.crashed:
                self.phase = mission.phase
                return flown

    def serve(self, telemetry: Telemetry) -> None:
        """Pass one sample to the mission, and its answer to the autopilot."""
        mission, time_s, commands = self._running, telemetry.time_s, []
        if self._state.flag_is_false:
            telemetry = telemetry._replace(position_valid=False)
            self._state.false_flags += 1.0
        for sample in self._down.carry([telemetry], time_s):
            if mission is None:
                break
            setpoint, request = command = mission.step(sample)
            if mission is self._first:
                self._statuses += self._row.pack(*mission.status, *mission.signals.values)
                self.phase = mission.phase
            else:
                self._resumed |= Phase.WAIT < mission.phase < Phase.DONE
            if setpoint:
                self.sent.note_setpoint(time_s, sample[:8], setpoint)
            if request:
                self.sent.requests_s.append(time_s)
            if setpoint or request:
                self._state.commands_sent += 1.0
                commands.append(command)
        for setpoint, request in self._up.carry(commands, time_s):
            if setpoint:
                self._autopilot.take_setpoint(setpoint)
            if request:
                self._autopilot.request(request)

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

    def _start(self) -> Mission:
        return Mission(self._scenario.settings, take_off=self._scenario.launch == "onboard")
