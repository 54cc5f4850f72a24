"""A program of the user's own on the onboard computer. It knows nothing of the harness."""

from __future__ import annotations

import math
import os
import time
from collections.abc import Callable
from contextlib import ExitStack, nullcontext
from pathlib import Path

from esc_harness.backends.machine.pace import Pace
from esc_harness.backends.machine.processes import last_lines, stall_timeout_s
from esc_harness.backends.machine.sharing import on_cores
from esc_harness.backends.machine.supervised import Supervised, require_command
from esc_harness.backends.onboard.program_link import ProgramLink
from esc_harness.backends.onboard.program_phases import FLOWING_S, Observation, ProgramPhases
from esc_harness.backends.rig import OnboardRecord
from esc_harness.backends.world.flight_state import FlightState
from esc_harness.errors import SimulatorError
from esc_harness.physics.state import TICK_S
from esc_harness.scenario.controller import PORT
from esc_onboard.digest import settings_digest
from esc_onboard.mission import Phase
from esc_onboard.telemetry import Mode, Request

LOG_FILE = "program.log"
_TICKS_PER_S = round(1.0 / TICK_S)
_NAP_S = 1e-4


class Program:
    """It is started when the vehicle can arm. Build it outside `on_one_core`."""

    def __init__(
        self, state: FlightState, folder: Path, stack: ExitStack, link: ProgramLink | None = None
    ) -> None:
        """Without a `link`, real PX4 is to send MAVLink to `port_for_px4`."""
        self._state, self._settings = state, state.scenario.controller
        self._folder = Path(self._settings.folder)
        require_command(self._settings.words, self._folder)
        self._link = link or ProgramLink(state, stack)
        self.link, self.sent = self._link.quality, self._link.tap
        self.port_for_px4 = self._link.port_for_px4
        self.phase = Phase.WAIT
        self._log = folder / LOG_FILE
        self._log.touch()
        self._digest = self._settings.form.digest()
        self._phases = ProgramPhases(state.scenario)
        self._pace = Pace()
        self._all_cores = os.sched_getaffinity(0)
        self._process: Supervised | None = None
        self._time_s, self._first_started_s, self._started_s = 0.0, math.inf, math.inf
        self._history: dict[str, list[float]] = {"time_s": [], "phase": []}
        self._killed = self._resumed = False
        stack.callback(self._stop)

    @property
    def is_ready(self) -> bool:
        return self._link.silent_s(self._time_s) <= FLOWING_S

    def serve(self, time_s: float, pilot: Callable[[Request], object]) -> bool:
        """Call at the end of each tick, with the autopilot at rest. True if it got anything."""
        self._time_s, sent = time_s, False
        if not self._phases.pilot_is_landing:
            self._link.pass_down(time_s)
            if not (self._process or self._link.px4_was_ready):
                return False
            self._give_it_time(self._running())
            sent = self._link.pass_up(time_s)
        now = self._observe()
        if self._killed:
            self._resumed |= now.in_offboard and now.silent_s == 0.0 and now.exit_code is None
            return sent
        if request := self._phases.step(now):
            pilot(request)
            self.terminate()
        if self._phases.phase is not self.phase:
            self.phase = self._phases.phase
            self._history["time_s"].append(time_s)
            self._history["phase"].append(self.phase)
        return sent

    def terminate(self) -> None:
        self._running().terminate()

    def kill(self) -> None:
        self._running().kill()
        self.phase, self._killed = Phase.DONE, True

    def restart(self) -> None:
        port = str(self._link.program_port)
        command = [word.replace(PORT, port) for word in self._settings.words]
        # On the wall clock it works while the simulation does, and must not wait for the same core.
        with on_cores(self._all_cores) if self._settings.clock == "wall" else nullcontext():
            self._process = Supervised(command, self._folder, self._log, self._link.environment)
        self._started_s, self._pace = self._time_s, Pace()
        self._first_started_s = min(self._first_started_s, self._time_s)

    def finish(self) -> OnboardRecord:
        is_running = bool(self._process and self._process.exit_code is None)
        hints = self._link.hints(self._first_started_s, is_running)
        self._stop()
        if self._settings.form.digest() != self._digest:
            raise SimulatorError("one of controller.files changed during the flight; fly it again")
        outcome = self._phases.outcome
        return OnboardRecord(
            self._link.signals.beside(self._history),
            outcome.value if outcome else None,
            self._phases.detail,
            self._digest,
            settings_digest(self._state.scenario.settings),
            self._resumed,
            [f"the end of {LOG_FILE}:", *(f"| {line}" for line in last_lines(self._log) or [""])],
            hints,
            self._link.signals.problems,
        )

    def _running(self) -> Supervised:
        """An event that strikes the program does not wait until the vehicle can arm."""
        if self._process is None:
            self.restart()
        assert self._process
        return self._process

    def _stop(self) -> None:
        if self._process:
            self._process.stop()

    @property
    def _is_starting(self) -> bool:
        """Whatever its clock in flight, it may sleep or time out by the wall's until it steers."""
        has_steered = self._link.silent_s(self._time_s) <= self._time_s - self._started_s
        return not (has_steered or self._phases.has_flown_a_mission)

    def _give_it_time(self, process: Supervised) -> None:
        if process.exit_code is not None:
            return
        if self._settings.clock == "wall":
            self._pace.keep(self._time_s, steering=self._state.mode == Mode.OFFBOARD)
            return
        if self._is_starting:
            self._pace.wait_for(self._time_s)
        if self._state.tick % _TICKS_PER_S == 0:
            process.find_members()
        since_s = time.monotonic()
        while not process.is_idle():
            time.sleep(_NAP_S)
            if time.monotonic() - since_s > stall_timeout_s():
                raise SimulatorError(
                    f"the program has not rested for {stall_timeout_s():g} s, so the flight cannot "
                    "wait for it; make it block on its link, or set controller.clock: wall"
                )

    def _observe(self) -> Observation:
        assert self._process
        state, link, requests_s = self._state, self._link, self.sent.requests_s
        north_m, east_m, down_m = state.truth.position_m.tolist()
        return Observation(
            time_s=state.tick * TICK_S,
            mode=Mode(int(state.mode)),
            armed=bool(state.armed),
            height_m=-down_m,
            speed_mps=math.hypot(*state.truth.velocity_mps.tolist()),
            px4_was_ready=link.px4_was_ready,
            silent_s=link.silent_s(self._time_s),
            since_request_s=self._time_s - requests_s[-1] if requests_s else math.inf,
            link_is_faulty=bool(link.quality.loss_pct or link.quality.delay_s),
            announced=link.announced,
            exit_code=self._process.exit_code,
            terminated=bool(state.terminated),
            in_mission_mode=state.in_mission_mode,
            place_m=(north_m, east_m),
        )
