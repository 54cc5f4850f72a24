"""Where the mission of a user's program is, and how it ended, as seen from outside it."""

from __future__ import annotations

import math
from dataclasses import dataclass

from esc_harness.backends.onboard.route_progress import RouteProgress
from esc_harness.backends.world.flight_state import LAUNCH_TIMEOUT_S
from esc_harness.scenario.schema import Scenario
from esc_onboard.mission import Phase
from esc_onboard.safety import Outcome
from esc_onboard.telemetry import Mode, Request

FLOWING_S = 0.5
"""PX4 wants setpoints at least this often."""
_STOPPED_MPS = 1.0
_STOP_TIMEOUT_S = 20.0
_SHORT_BY_S = 1.0
_RECENT_S = 2.0
_RETURN_LEGS = 3  # the climb, the way home, and the end of the leg before them


@dataclass(frozen=True)
class Observation:
    time_s: float
    """Since the flight began."""
    mode: Mode
    armed: bool
    height_m: float
    speed_mps: float
    px4_was_ready: bool = True
    silent_s: float = 0.0
    """Since its last setpoint; infinite before the first."""
    since_request_s: float = math.inf
    """Since it last asked PX4 to arm or change mode."""
    link_is_faulty: bool = False
    announced: int | None = None
    exit_code: int | None = None
    terminated: bool = False
    in_mission_mode: bool = False
    place_m: tuple[float, float] = (0.0, 0.0)
    """North and east."""

    @property
    def in_offboard(self) -> bool:
        return self.armed and self.mode is Mode.OFFBOARD

    @property
    def is_under_way(self) -> bool:
        """Whether the program steers, or has set PX4 to fly a mission."""
        return self.in_offboard or (self.armed and self.in_mission_mode)


class ProgramPhases:
    def __init__(self, scenario: Scenario) -> None:
        self.phase = Phase.WAIT
        self.outcome: Outcome | None = None
        self.detail = ""
        self.pilot_is_landing = False
        """Seeking has run its course, and the program has no further part."""
        self.has_flown_a_mission = False
        """In PX4's Mission mode, which needs no setpoints, nor the program at all."""
        self._scenario = scenario
        self._route = RouteProgress(scenario) if scenario.path.is_route else None
        self._began_s: dict[Phase, float] = {}
        self._offboard_s: float | None = None
        self._chance_s = self._deadline_s = math.inf
        self._announces = False
        self._due_s = 0.0 if self._route else scenario.duration_s  # the judge looks at a route

    def step(self, now: Observation) -> Request | None:
        """Move on by one tick. Returns what the pilot should ask for."""
        if self.phase is Phase.DONE:
            return None
        if self.pilot_is_landing:
            return self._land(now)
        if self.phase < Phase.SEEK and now.announced is not None:
            self._announces = True
        self.has_flown_a_mission |= now.armed and now.in_mission_mode
        if self._offboard_s is None and now.is_under_way:
            self._offboard_s = now.time_s
        if self._offboard_s is None:
            self._wait(now)
        elif self._announces and (now.announced or 0) in range(self.phase + 1, Phase.DONE + 1):
            self._follow(Phase(now.announced or 0), now)
        elif self.phase >= Phase.STOP:
            if now.exit_code is not None or not now.armed:
                self._follow(Phase.DONE, now)
        elif not (now.is_under_way or self._is_ending_its_route(now)):
            self._end_early(now)
        elif not self._announces:
            return self._infer_phase(now, now.time_s - self._offboard_s)
        return None

    def _wait(self, now: Observation) -> None:
        scenario = self._scenario
        has_a_chance = (
            now.px4_was_ready if scenario.launch == "onboard" else self._pilot_is_ready(now)
        )
        if has_a_chance and math.isinf(self._deadline_s):
            # Any later, and the director would take it for a simulator that cannot take off.
            latest_s = scenario.ground_wait_s + LAUNCH_TIMEOUT_S - 1.0
            self._chance_s = now.time_s
            self._deadline_s = min(now.time_s + scenario.controller.start_timeout_s, latest_s)
        if now.exit_code == 0 and now.since_request_s < FLOWING_S:
            return  # it may have started a mission, which PX4 has yet to report
        if now.exit_code is not None and now.terminated:
            self._end(Outcome.TERMINATED, "")
        elif now.exit_code is not None:
            self._end(Outcome.CONTROLLER_FAULT, f"{_exit(now)} before the vehicle was in Offboard")
        elif now.time_s >= self._deadline_s:
            waited_s = now.time_s - self._chance_s
            self._end(Outcome.CONTROLLER_FAULT, f"{self._holdup(now)} after {waited_s:.0f} s")

    def _pilot_is_ready(self, now: Observation) -> bool:
        return now.armed and now.mode is Mode.HOLD and self._is_up(now)

    def _is_up(self, now: Observation) -> bool:
        return now.height_m > 0.5 * self._scenario.path.start_height_m

    def _holdup(self, now: Observation) -> str:
        if math.isinf(now.silent_s):
            return "the program had not sent a setpoint"
        if now.silent_s > FLOWING_S:
            return "the program's setpoints were not flowing at the 2 Hz that Offboard needs"
        if self._scenario.launch == "pilot":
            return "PX4 had not accepted the program's setpoints, and still refused Offboard"
        return "the program, which has no pilot without launch: pilot, had not armed in Offboard"

    def _is_ending_its_route(self, now: Observation) -> bool:
        """PX4 leaves Mission mode short of the last point, for Hold or by way of it for Return."""
        if not (self._route and self.phase is Phase.SEEK and now.armed):
            return False
        legs_left = self._route.legs_left
        coasts = self.has_flown_a_mission and now.mode is Mode.HOLD and now.speed_mps > _STOPPED_MPS
        return not legs_left or (legs_left <= _RETURN_LEGS and (coasts or now.mode is Mode.RETURN))

    def _infer_phase(self, now: Observation, flown_s: float) -> Request | None:
        """A route is sought from its start to its end, and any other path by the clock."""
        if route := self._route:
            route.follow(*now.place_m, now.height_m, now.speed_mps)
            is_due, is_over = route.has_begun, route.is_over
        else:
            is_due = flown_s >= self._scenario.controller.seek_delay_s - 1e-6
            is_over = self._sought_s(now) > self._scenario.duration_s + 1e-6
        if self.phase < Phase.SEEK:
            joining = Phase.JOIN if self._is_up(now) else Phase.TAKEOFF
            self._enter(Phase.SEEK if is_due else max(joining, self.phase), now)
        elif is_over:
            if self._has_quit(now):  # too lately for PX4 to have noticed
                self._end_early(now)
                return None
            self.outcome, self.pilot_is_landing = Outcome.COMPLETED, True
            self._enter(Phase.STOP, now)
            return Request.HOLD
        return None

    def _land(self, now: Observation) -> Request | None:
        """Hold comes first: Land, at speed, turns back and descends at once."""
        if not now.armed:
            self._enter(Phase.DONE, now)
        elif self.phase is Phase.STOP and (
            now.speed_mps < _STOPPED_MPS or now.time_s - self._began_s[Phase.STOP] > _STOP_TIMEOUT_S
        ):
            self._enter(Phase.LAND, now)
            return Request.LAND
        return None

    def _follow(self, phase: Phase, now: Observation) -> None:
        self._enter(phase, now)
        if phase is not Phase.DONE:
            return
        if now.terminated:
            self._end(Outcome.TERMINATED, "")
        elif now.exit_code:
            self._end(Outcome.CONTROLLER_FAULT, f"{_exit(now)} as it ended its mission")
        elif self._sought_s(now) < max(self._due_s - _SHORT_BY_S, 1e-6):
            self._end(Outcome.LEFT_OFFBOARD, f"the program announced its end {self._when(now)}")
        else:
            self._end(Outcome.COMPLETED, "")

    def _has_quit(self, now: Observation) -> bool:
        """A program may exit once it has started a mission."""
        return bool(now.exit_code or (now.exit_code == 0 and not self.has_flown_a_mission))

    def _end_early(self, now: Observation) -> None:
        asked = now.since_request_s < _RECENT_S
        # One that steered until the mode changed has only answered that, however soon.
        quit_first = self._has_quit(now) and (now.in_offboard or now.silent_s > FLOWING_S)
        if now.terminated:
            self._end(Outcome.TERMINATED, "")
        elif now.exit_code or (quit_first and not (asked or now.link_is_faulty)):
            self._end(Outcome.CONTROLLER_FAULT, f"{_exit(now)} {self._when(now)}")
        else:
            cause = ""
            if asked:
                cause = ", at the program's request"
            elif now.silent_s > FLOWING_S and not self.has_flown_a_mission:
                cause = f", when the program had sent no setpoint for {now.silent_s:.1f} s"
            change = f"went to {now.mode.name.lower()} mode" if now.armed else "disarmed"
            self._end(Outcome.LEFT_OFFBOARD, f"PX4 {change} {self._when(now)}{cause}")

    def _sought_s(self, now: Observation) -> float:
        ends_s = [began_s for phase, began_s in self._began_s.items() if phase > Phase.SEEK]
        end_s = min(ends_s, default=now.time_s)
        return end_s - self._began_s.get(Phase.SEEK, end_s)

    def _when(self, now: Observation) -> str:
        if Phase.SEEK not in self._began_s:
            return "before seeking began"
        return f"after {self._sought_s(now):.0f} s of seeking"

    def _enter(self, phase: Phase, now: Observation) -> None:
        self.phase = phase
        self._began_s.setdefault(phase, now.time_s)

    def _end(self, outcome: Outcome, detail: str) -> None:
        self.phase, self.outcome, self.detail = Phase.DONE, outcome, detail


def _exit(now: Observation) -> str:
    return f"the program exited with code {now.exit_code}"
