"""The flight as a state machine: telemetry in, command out, with no clock or link of its own."""

from __future__ import annotations

import logging
import math
from enum import IntEnum
from typing import Callable, NamedTuple

from esc_onboard import trajectory
from esc_onboard.charge import Charge
from esc_onboard.controller import build_controller
from esc_onboard.cost import CostMeter
from esc_onboard.height_guard import HeightGuard, ranges_below_m
from esc_onboard.route_follower import RouteFollower
from esc_onboard.route_watch import RouteWatch
from esc_onboard.safety import SAFE_STATE, Outcome, SecondOpinion, find_boundary_breach, find_breach
from esc_onboard.search import ControllerFault, Search
from esc_onboard.seeker import Reference
from esc_onboard.settings import Settings
from esc_onboard.signals import Signals
from esc_onboard.steady_frame import SteadyFrame
from esc_onboard.telemetry import Command, Mode, Request, Setpoint, Telemetry

_logger = logging.getLogger(__name__)

_REQUEST_INTERVAL_S = 1.0
_MODE_TIMEOUT_S = 2.5  # one heartbeat may be lost
_PROOF_WAIT_S = 3.0  # at the top of the climb; PX4 takes a second or two to trust a range finder
# Bridges the moments in which PX4's estimate of the compass's bias moves a frozen reading.
_COMPASS_DOUBT_S = 5.0
_JOIN_SETTLE_S = 10.0
_STOP_SETTLE_S = 2.0
_STOP_TIMEOUT_S = 30.0
_RETURN_TIMEOUT_S = 10.0
_SILENCE = Command()


class Phase(IntEnum):
    """Where the mission is. Stored in logs by number."""

    WAIT = 0
    TAKEOFF = 1
    JOIN = 2
    SEEK = 3
    HOLD_DITHER = 4
    HOLD_STEADY = 5
    STOP = 6
    LAND = 7
    DONE = 8


_STEERING = frozenset(phase for phase in Phase if Phase.WAIT < phase < Phase.LAND)
# Used at every step. Before Python 3.12, a member of an enum is slow to look up.
_JOIN, _STOP, _OFFBOARD = Phase.JOIN, Phase.STOP, Mode.OFFBOARD


class Status(NamedTuple):
    """What the mission believed and wanted at one step."""

    time_s: float
    phase: int
    cost: float
    speed_reference_mps: float
    sideslip_reference_deg: float
    speed_estimate_mps: float
    sideslip_estimate_deg: float
    adapting: bool
    dithering: bool
    height_reference_m: float = math.nan
    """The path's height, or more once no source is left that can hold that."""


class Mission:
    """Take off, join the path, seek, hold with dither, hold without, land.

    On a route, seeking lasts from its start to its end, and there are no holds.
    Unless `take_off` is set it never arms or changes mode to begin: it waits, airborne, for the
    pilot to select offboard. Once out of offboard it sends nothing more. Its steps see the vehicle,
    and place their setpoints, in a `SteadyFrame`.
    """

    # With thirty attributes or more, CPython reads each of them more slowly.
    _follower: trajectory.PathFollower | RouteFollower
    _setpoint: Setpoint

    def __init__(self, settings: Settings, take_off: bool = False) -> None:
        self.settings = settings
        self.phase = Phase.WAIT
        self.outcome: Outcome | None = None
        self.detail = ""
        self._take_off = take_off
        self._frame = SteadyFrame(
            settings.safety.link_timeout_s, settings.path.home_deg, ranges_below_m(settings)
        )
        self._route = RouteWatch(settings) if settings.path.is_route else None
        self._safe_state = Request.HOLD
        self._second_opinion = SecondOpinion(settings.safety)
        self._height = HeightGuard(settings)
        self._meter, self._charge = CostMeter(settings), Charge()
        start = settings.start
        self._reference = Reference(start.speed_mps, math.radians(start.sideslip_deg))
        kept_rad = None if settings.controller.seeks_sideslip else self._reference.sideslip_rad
        self._search = Search(build_controller(settings), settings.controller, kept_rad)
        self._cost = math.nan
        self._time_s = math.nan
        self._since_s = math.nan
        self._next_request_s = -math.inf
        self._still_s = self._unproved_s = 0.0
        self._not_ready: str | None = None
        self.asked_to_stop = self._stop_on_path = False
        self._may_offer = self._offboard_granted = False
        self._heading_doubted = False
        self._steps: dict[Phase, Callable[[Telemetry, float], Command]] = {
            Phase.WAIT: self._wait,
            Phase.TAKEOFF: self._climb,
            Phase.JOIN: self._join,
            Phase.SEEK: self._seek,
            Phase.HOLD_DITHER: self._hold_with_dither,
            Phase.HOLD_STEADY: self._hold_steady,
            Phase.STOP: self._stop,
            Phase.LAND: self._land,
            Phase.DONE: lambda _telemetry, _dt_s: _SILENCE,
        }

    @property
    def signals(self) -> Signals:
        return self._search.signals

    @property
    def status(self) -> Status:
        reference, search, estimate = self._reference, self._search, self._search.estimate
        return Status(
            self._time_s,
            self.phase,
            self._cost,
            reference.speed_mps,
            math.degrees(reference.sideslip_rad),
            estimate.speed_mps,
            math.degrees(estimate.sideslip_rad),
            search.adapting,
            search.dithering,
            self._height.height_m,
        )

    def terminate(self) -> None:
        """End safely at the next step. May be called from a signal handler."""
        self.asked_to_stop = True

    def abandon(self, outcome: Outcome, detail: str) -> None:
        """End now, sending nothing more. An earlier reason for ending is kept."""
        if self.outcome in (None, Outcome.COMPLETED):
            self.outcome, self.detail = outcome, detail
        self._search.steady()
        self._enter(Phase.DONE)

    def step(self, telemetry: Telemetry) -> Command:
        """Answer one telemetry sample. Steps may be uneven; a repeated or late one is ignored."""
        dt_s = telemetry.time_s - self._time_s
        if math.isnan(dt_s):
            self._time_s = self._since_s = telemetry.time_s
            return _SILENCE
        if -self.settings.safety.link_timeout_s <= dt_s <= 0.0:
            return _SILENCE
        self._time_s = telemetry.time_s
        fault, elapsed_s = self._meter.fault, dt_s if dt_s > 0.0 else 0.0
        self._cost = self._meter.measure(telemetry, elapsed_s)
        if self._meter.fault != fault:
            _logger.info("%.1f s: power reading %s", self._time_s, self._meter.fault or "good")
        steering = self.phase in _STEERING
        reported, telemetry = telemetry, self._frame.take_in(telemetry, steering)
        if self._route:
            self._route.watch(telemetry, dt_s)
            if self.phase is Phase.WAIT:
                self._route.look_around(reported, telemetry)
        self._height.watch(telemetry, self._frame.ranging, self._frame.was_misled)
        self._search.observe(telemetry)
        self._charge.count(telemetry, 0.0 if telemetry.landed else elapsed_s)
        if steering:
            self._supervise(telemetry, dt_s)
        try:
            command = self._steps[self.phase](telemetry, dt_s)
        except ControllerFault as error:
            _logger.info("the controller failed", exc_info=True)
            self._end(Outcome.CONTROLLER_FAULT, str(error))
            command = self._stop(telemetry, dt_s)
        if (wanted := command.setpoint) is None:
            return command
        setpoint = self._frame.give_out(wanted)
        return command if setpoint is wanted else Command(setpoint, command.request)

    def _supervise(self, telemetry: Telemetry, dt_s: float) -> None:
        limits, phase = self.settings.safety, self.phase
        if abs(dt_s) > limits.link_timeout_s:
            self.abandon(Outcome.LINK_LOST, f"the autopilot's time jumped by {dt_s:.1f} s")
        elif telemetry.landed and telemetry.mode is _OFFBOARD and phase >= _JOIN:
            self.abandon(Outcome.HEIGHT_LIMIT, "on the ground")  # a setpoint could relaunch it
        elif phase is _STOP:
            return
        elif telemetry.mode is not _OFFBOARD or not telemetry.armed:
            state = f"mode {telemetry.mode.name.lower()}" if telemetry.armed else "disarmed"
            # PX4 leaves offboard by itself when the position fails; name the cause, not the effect.
            lost = telemetry.mode is Mode.DESCEND or not telemetry.position_valid
            self.abandon(Outcome.POSITION_LOST if lost else Outcome.LEFT_OFFBOARD, state)
        elif self.asked_to_stop:
            self._end(Outcome.TERMINATED, "asked to stop")
        else:
            confirmed = self._second_opinion.confirmed(telemetry)
            if breach := self._find_breach(confirmed, airborne=phase >= _JOIN):
                self._end(*breach)
            elif self._charge.is_counted and self._charge.pct < limits.min_battery_pct:
                counted = f"by the time flown it is down to {self._charge.pct:.0f} %"
                self._end(Outcome.LOW_BATTERY, f"the charge is no longer reported, and {counted}")
            elif self._height.is_too_low and phase >= _JOIN:
                self._raise_height()
                self._follower.height_m = self._height.floor_m

    def _find_breach(self, telemetry: Telemetry, airborne: bool) -> tuple[Outcome, str] | None:
        """The fence and the ceiling hold in PX4's frame too, which may be the true one."""
        frame, limits, height = self._frame, self.settings.safety, self._height
        breach = find_breach(telemetry, limits, airborne) or find_boundary_breach(
            frame.reported_distance_m, frame.above_take_off_m, limits
        )
        if self._route and not breach:
            breach = self._route.find_fence_breach(telemetry[1:3], frame.reported_m)
        proof_is_due = airborne or self._unproved_s > _PROOF_WAIT_S
        if not breach and proof_is_due and height.is_too_low and not height.can_climb:
            no_room = "and safety.max_height_m leaves no room for that"
            return Outcome.HEIGHT_SOURCE_LOST, f"{height.problem}, {no_room}"
        return breach

    def _raise_height(self) -> float:
        height = self._height
        if height.is_too_low:
            _logger.warning("%.1f s: %s; climbing", self._time_s, height.problem)
            height.floor_m = height.needed_m
        return height.height_m

    def _wait(self, telemetry: Telemetry, dt_s: float) -> Command:
        if self.asked_to_stop:
            self.abandon(Outcome.TERMINATED, "asked to stop before the start")
            return _SILENCE
        offboard = telemetry.mode is Mode.OFFBOARD
        if dt_s < 0.0:  # the autopilot has restarted, and its clock with it
            self._since_s = self._next_request_s = self._time_s
        if telemetry.armed and not telemetry.landed:
            self._take_off = False  # a pilot flies it, and must not be launched again on landing
        if not self._is_ready(telemetry):
            # Without setpoints PX4 refuses offboard, so the pilot cannot start a doomed mission.
            self._offboard_granted = False
            self._since_s = self._time_s
            return _SILENCE

        if self._take_off and self._offboard_granted and not offboard:
            self.abandon(Outcome.LEFT_OFFBOARD, "the mode was changed before take-off")
            return _SILENCE
        self._offboard_granted = offboard
        self._setpoint = trajectory.stay(telemetry)
        if offboard and telemetry.armed and not telemetry.landed:
            self._begin_join(telemetry)
        elif self._take_off and telemetry.landed:
            if offboard and telemetry.armed:
                self._enter(Phase.TAKEOFF)
            elif self._time_s - self._since_s > _REQUEST_INTERVAL_S and self._request_is_due():
                return Command(self._setpoint, Request.ARM if offboard else Request.OFFBOARD)
        return Command(self._setpoint)

    def _is_ready(self, telemetry: Telemetry) -> bool:
        """Whether to offer setpoints. Says so when the answer, or its reason, changes."""
        # After a loss of setpoints PX4 still intends offboard, and would return to it on the first
        # new one. Only a report of another mode, that is no failsafe, shows that choice is spent.
        if telemetry.failsafe or self._time_s - telemetry.mode_time_s > _MODE_TIMEOUT_S:
            self._may_offer = False
        elif self._take_off or telemetry.mode is not Mode.OFFBOARD:
            self._may_offer = True
        # A pilot hands over in the air, high enough to move sideways.
        if self._route and self._route.not_here:
            reason, text = "home", f"not ready: {self._route.not_here}"
        elif breach := self._find_breach(telemetry, airborne=not self._take_off):
            reason, text = breach[0].value, f"not ready: {breach[1]}"
        elif not self._may_offer:
            reason, text = "mode", "not ready: select Position or Hold first, and then Offboard"
        else:
            reason, text = "", "ready"
        if reason != self._not_ready:
            self._not_ready = reason
            _logger.info("%.1f s: %s", self._time_s, text)
        return not reason

    def _climb(self, telemetry: Telemetry, dt_s: float) -> Command:
        """Straight up. It moves off only at a height that its sources can hold."""
        height = self._height
        if self._unproved_s > _PROOF_WAIT_S:
            self._unproved_s = 0.0
            self._raise_height()
        self._setpoint = trajectory.climb(self._setpoint, telemetry, height.height_m)
        margin_m = min(0.5, 0.5 * (height.height_m - self.settings.safety.min_height_m))
        if -telemetry.down_m > height.height_m - margin_m and not telemetry.landed:
            if height.is_too_low:
                self._unproved_s += dt_s
            else:
                self._begin_join(telemetry)
        return Command(self._setpoint)

    def _begin_join(self, telemetry: Telemetry) -> None:
        height_m = self._raise_height()
        if self._route:
            self._follower = RouteFollower(self.settings, telemetry, self._height.floor_m)
        else:
            self._follower = trajectory.PathFollower(self.settings, telemetry, height_m)
        self._enter(Phase.JOIN)

    def _join(self, telemetry: Telemetry, dt_s: float) -> Command:
        if not (joined := self._follower.joined):
            self._since_s = self._time_s
        return self._follow(
            self._reference, telemetry, dt_s, 0.0 if self._route and joined else _JOIN_SETTLE_S
        )

    def _seek(self, telemetry: Telemetry, dt_s: float) -> Command:
        if isinstance(self._follower, RouteFollower):
            return self._fly_the_route(self._follower, telemetry, dt_s)
        # The power to climb would pass for a slope of the cost, and a wrong heading would put the
        # cost at a sideslip that was not flown.
        misleading = self._doubts_heading(telemetry) or self._follower.climbing
        reference = self._search.seek(math.nan if misleading else self._cost, dt_s)
        return self._follow(reference, telemetry, dt_s, self.settings.duration_s)

    def _fly_the_route(self, follower: RouteFollower, telemetry: Telemetry, dt_s: float) -> Command:
        route, search = self._route, self._search
        assert route
        search.observe_route(follower.leg, route.air.wind_mps)
        misleading = follower.manoeuvring and not search.learns_in_manoeuvres
        misleading |= self._doubts_heading(telemetry)
        reference = search.seek(math.nan if misleading else self._cost, dt_s)
        command = self._follow(reference, telemetry, dt_s, math.inf)
        self._height.planned_m = follower.planned_height_m
        if follower.finished:
            self._end(Outcome.COMPLETED, "")
        elif reason := route.why_turn_back(follower, search.estimate.speed_mps):
            self._end(Outcome.LOW_BATTERY, reason)
        return command

    def _doubts_heading(self, t: Telemetry) -> bool:
        doubted = t.time_s - t.compass_repeat_time_s < _COMPASS_DOUBT_S
        if doubted is not self._heading_doubted:
            self._heading_doubted = doubted
            news = "is frozen; the search pauses" if doubted else "reads again; the search goes on"
            _logger.warning("%.1f s: the compass %s", t.time_s, news)
        return doubted

    def _hold_with_dither(self, telemetry: Telemetry, dt_s: float) -> Command:
        return self._follow(self._search.hold(dt_s), telemetry, dt_s, self.settings.hold_s)

    def _hold_steady(self, telemetry: Telemetry, dt_s: float) -> Command:
        return self._follow(self._search.steady(), telemetry, dt_s, self.settings.hold_s)

    def _follow(
        self, reference: Reference, telemetry: Telemetry, dt_s: float, phase_length_s: float
    ) -> Command:
        self._reference = reference
        self._setpoint = self._follower.advance(reference, telemetry, dt_s)
        if self._time_s - self._since_s >= phase_length_s:
            if self.phase is Phase.HOLD_STEADY:
                self._end(Outcome.COMPLETED, "")
            else:
                self._enter(Phase(self.phase + 1))
        return Command(self._setpoint)

    def _end(self, outcome: Outcome, detail: str) -> None:
        self.outcome, self.detail = outcome, detail
        self._safe_state, is_on_path = SAFE_STATE[outcome], self.phase > Phase.JOIN
        # The ground below the path is known to be clear; the ground along its tangent is not.
        self._stop_on_path = self._safe_state is Request.LAND and is_on_path
        if outcome is Outcome.LOW_BATTERY and is_on_path and self._route and self._route.may_return:
            self._safe_state = Request.RETURN
        self._search.steady()
        self._next_request_s = -math.inf
        self._enter(Phase.STOP)

    def _stop(self, telemetry: Telemetry, dt_s: float) -> Command:
        """Brake, and hand over to the mode that is safe for this ending."""
        if self._safe_state is Request.RETURN and self._time_s - self._since_s > _RETURN_TIMEOUT_S:
            _logger.warning("%.1f s: the autopilot does not return; landing here", self._time_s)
            self._safe_state = Request.LAND  # rather than hover on a low battery
        request = self._safe_state
        if telemetry.mode is not Mode.OFFBOARD or not telemetry.armed:
            if request is Request.LAND and telemetry.mode in (Mode.LAND, Mode.DESCEND):
                self._enter(Phase.LAND)
            else:
                self._enter(Phase.DONE)
            return _SILENCE

        if self._time_s - self._since_s > _STOP_TIMEOUT_S:
            # Refused, or the mode reports have stopped. Silence sets off PX4's own failsafe.
            self.abandon(Outcome.LINK_LOST, f"the autopilot never went to {request.name.lower()}")
            return _SILENCE
        if self._stop_on_path and self._follower.moving:
            self._setpoint = self._follower.slow_down(telemetry, dt_s)
        else:
            self._setpoint = trajectory.brake(self._setpoint, dt_s)
        moving = self._setpoint.v_north_mps != 0.0 or self._setpoint.v_east_mps != 0.0
        self._still_s = 0.0 if moving else self._still_s + dt_s
        slow_enough = request is not Request.LAND or self._still_s > _STOP_SETTLE_S
        # Ask only on a fresh mode report. On an old one the pilot may already have taken over,
        # and the request would take the vehicle away again.
        confirmed = telemetry.mode_time_s >= self._time_s - dt_s
        if slow_enough and confirmed and self._request_is_due():
            return Command(self._setpoint, request)
        return Command(self._setpoint)

    def _land(self, telemetry: Telemetry, dt_s: float) -> Command:
        landing = telemetry.mode in (Mode.LAND, Mode.DESCEND)
        if self.asked_to_stop or not (landing and telemetry.armed):
            self._enter(Phase.DONE)
        return _SILENCE

    def _request_is_due(self) -> bool:
        due = self._time_s >= self._next_request_s
        if due:
            self._next_request_s = self._time_s + _REQUEST_INTERVAL_S
        return due

    def _enter(self, phase: Phase) -> None:
        self.phase, self._since_s = phase, self._time_s
        reason = f" ({self.outcome.value} {self.detail})" if self.outcome else ""
        _logger.info("%.1f s: %s%s", self._time_s, phase.name.lower(), reason)
