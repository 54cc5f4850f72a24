"""The onboard mission, called in this process for speed."""

from __future__ import annotations

from array import array

import numpy as np

from esc_harness.backends.embedded.autopilot import Autopilot
from esc_harness.backends.field import Field
from esc_harness.backends.lossy_link import LinkQuality, OneWay
from esc_harness.backends.rig import OnboardRecord
from esc_onboard.digest import code_digest, settings_digest
from esc_onboard.mission import Mission, Phase, Status
from esc_onboard.telemetry import Command, Telemetry


class InlineOnboard:
    def __init__(self, field: Field, autopilot: Autopilot) -> None:
        scenario = field.scenario
        self.link = LinkQuality(field)
        self.phase = Phase.WAIT
        self._autopilot = autopilot
        self._mission = Mission(scenario.settings, take_off=scenario.launch == "onboard")
        self._down: OneWay[Telemetry] = OneWay(self.link)
        self._up: OneWay[Command] = OneWay(self.link)
        self._commands_sent = field.panel["commands_sent"]
        self._statuses = array("d")

    def serve(self, telemetry: Telemetry) -> None:
        """Pass one sample to the mission, and its answer to the autopilot."""
        mission, commands = self._mission, []
        for sample in self._down.carry([telemetry], telemetry.time_s):
            command = mission.step(sample)
            self._statuses.fromlist(list(mission.status))
            if command.setpoint or command.request:
                self._commands_sent[0] += 1.0
                commands.append(command)
        self.phase = mission.phase
        for setpoint, request in self._up.carry(commands, telemetry.time_s):
            if setpoint:
                self._autopilot.take_setpoint(setpoint)
            if request:
                self._autopilot.request(request)

    def terminate(self) -> None:
        self._mission.terminate()

    def finish(self) -> OnboardRecord:
        mission = self._mission
        table = np.frombuffer(self._statuses).reshape(-1, len(Status._fields))
        return OnboardRecord(
            dict(zip(Status._fields, table.T, strict=True)),
            mission.outcome.value if mission.outcome else None,
            mission.detail,
            code_digest(),
            settings_digest(mission.settings),
        )
