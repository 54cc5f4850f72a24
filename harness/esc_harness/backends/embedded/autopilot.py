"""The embedded autopilot's modes and failsafes, after PX4's, around the compiled cascade."""

from __future__ import annotations

import math
import struct
from functools import partial
from typing import Any

from esc_harness.backends.embedded import cascade
from esc_harness.backends.embedded.cascade import (
    DOWN,
    DOWN_ACCELERATION,
    POSITION,
    VELOCITY,
    YAW_RATE,
)
from esc_harness.backends.embedded.estimator import EstimatorState
from esc_harness.backends.embedded.navigator import Navigator
from esc_harness.backends.embedded.parameters import embedded_parameters
from esc_harness.backends.embedded.readings import (
    TICKS_PER_HEIGHTS,
    Readings,
    fly_and_report,
    report_of,
)
from esc_harness.backends.world.flight_state import FlightState, RandomStream
from esc_harness.physics.jit import bound, held
from esc_harness.physics.vectors import Quaternion
from esc_harness.scenario.sensors import CLEAN
from esc_onboard.telemetry import HeightSource, Mode, Request, Setpoint, Telemetry

_SPOOL_UP_S = 1.0  # COM_SPOOLUP_TIME
_CLEAR_CLIMB_MPS = 0.5
_TAKEOFF_REACHED_M = 0.2
_LANDING_THROTTLE_SHARE = 0.3  # of the way from the least throttle to that of a hover
_LEVEL_ERROR_RAD = math.radians(0.5)  # assumed: the deviation of a real vehicle's roll and pitch
# These are used on every tick. A member of an enum is slow to look up, and numpy slow to fill.
_OFFBOARD = Mode.OFFBOARD
_SETPOINT = struct.Struct(f"{DOWN_ACCELERATION + 1}d")


class Autopilot:
    """As in PX4, the mode flown is the one last asked for, unless a failsafe overrides it."""

    # With thirty attributes or more, CPython reads each of them more slowly.

    def __init__(self, state: FlightState) -> None:
        self.parameters = parameters = embedded_parameters(state.scenario)
        self.intended_mode = Mode.HOLD
        self._state = state
        self._cascade, self._belief = cascade.CascadeState(), EstimatorState()
        self._navigator = Navigator(parameters, self._cascade.setpoint, self._belief.estimate)
        site = state.scenario.site
        self._readings = Readings(site.elevation_m)
        self._readings.set_origin(site.latitude_deg, site.longitude_deg)
        if state.scenario.sensors != CLEAN:
            errors = state.random(RandomStream.LEVELLING).standard_normal(2)
            self._readings.level_error_rad[:] = _LEVEL_ERROR_RAD * errors
        self.home_m = (0.0, 0.0, 0.0)
        """Where it last armed."""
        heights = state.max_ticks // TICKS_PER_HEIGHTS + 1
        self._arrays: tuple[Any, ...] = (
            *(self._cascade.array, self._belief.array, self._readings.array),
            state.random(RandomStream.NAVIGATION).standard_normal((state.max_ticks, 7)),
            state.random(RandomStream.BAROMETER).standard_normal(heights),
            *state.arrays,
        )
        self._set_goal = partial(_SETPOINT.pack_into, self._cascade.setpoint.data, 0)
        self._time_s = 0.0
        self._setpoint_time_s = -math.inf
        self._armed_s = self._touched_down_s = math.inf
        self._takeoff_down_m: float | None = None
        self._armed = self._flying = self._is_given_attitude = False
        self._mode = self._mode_after_landing = Mode.HOLD
        state.mode = self._mode
        self.set_gps(True)
        self._take_parameters()
        numbers, heights_m, last_numbers = report_of(self._readings.array)
        flags = (self._mode, self._time_s, False, True, True, False)  # on the ground, disarmed
        fields = (*numbers, *flags, *heights_m, self._height_source, *last_numbers)
        self.telemetry = Telemetry._make(fields)

    @property
    def _descends_as_px4(self) -> bool:
        """From a closed path it lands slowly all the way, as those flights' baselines have it."""
        return self._state.scenario.path.is_route

    @property
    def reset_count(self) -> int:
        """How often the estimate has jumped."""
        return self._belief.resets

    @property
    def compass_deg(self) -> float:
        """The last reading that it was sent."""
        return self._readings.compass_deg

    def tick(self) -> Telemetry:
        if self._state.airframe is not self._airframe:  # its payload has changed
            self._fly_with(self._gains_in_use)
        numbers, heights_m, last_numbers = self._fly_and_report(self._flight)
        time_s = self._time_s = numbers[0]
        is_located = time_s - self._gps_lost_s < self._dead_reckoning_s
        is_steered = time_s - self._setpoint_time_s < self._offboard_timeout_s
        if self._armed and not (self._mode is _OFFBOARD and is_steered and is_located):
            self._choose_mode()
            if self._mode is not _OFFBOARD:
                self._navigate()
        mode, is_landed = self._mode, not self._flying
        flags = (mode, time_s, self._armed, is_landed, is_located, mode is not self.intended_mode)
        fields = (*numbers, *flags, *heights_m, self._height_source, *last_numbers)
        telemetry = self.telemetry = tuple.__new__(Telemetry, fields)
        return telemetry

    def take_setpoint(self, setpoint: Setpoint, a_down_mps2: float = 0.0) -> None:
        """NaN leaves a value uncontrolled. A setpoint that controls no motion is no setpoint."""
        if math.isnan(setpoint[0]) and all(map(math.isnan, (*setpoint[:8], a_down_mps2))):
            return
        self._setpoint_time_s = self._time_s
        if self._mode is _OFFBOARD:
            self._set_goal(*setpoint, a_down_mps2)
            if self._is_given_attitude:
                self._cascade.is_given_attitude = self._is_given_attitude = False
            if not self._flying:
                self._consider_taking_off()

    def take_attitude(self, attitude: Quaternion, yaw_rate_rad_s: float, throttle: float) -> None:
        """A setpoint that bypasses the position and velocity loops."""
        self._setpoint_time_s = self._time_s
        if self._mode is _OFFBOARD:
            pilot = self._cascade
            pilot.setpoint[:] = 0.0
            pilot.setpoint[YAW_RATE] = yaw_rate_rad_s
            pilot.given_attitude[:], pilot.given_throttle = attitude, throttle
            pilot.is_given_attitude = self._is_given_attitude = True
            if self._armed and not self._flying and throttle > self._landing_throttle:
                self._leave_the_ground()

    @property
    def _landing_throttle(self) -> float:
        """Below this, PX4 takes a vehicle that stands still to be on the ground."""
        least, hover = self.parameters["MPC_THR_MIN"], self.parameters["MPC_THR_HOVER"]
        return least + _LANDING_THROTTLE_SHARE * (hover - least)

    def request(self, request: Request) -> bool:
        """Whether it was granted. While disarmed, PX4 takes any mode, and checks it on arming."""
        if request is Request.ARM:
            if not self._armed and self.can_arm:
                self._arm(True)
            return self._armed
        mode = Mode[request.name]
        if self._armed and not self._can_fly(mode):
            return False
        self._intend(mode)
        return True

    def take_off(self, down_m: float | None) -> bool:
        """Take-off mode, to this place on the local frame's axis or else to MIS_TAKEOFF_ALT."""
        if granted := self.request(Request.TAKEOFF):
            self._takeoff_down_m = down_m
        return granted

    def disarm(self, by_force: bool = False) -> bool:
        """Whether it is now disarmed. In the air that takes force."""
        if self._armed and (by_force or not self._flying):
            self._cascade.flying = self._flying = False
            self._arm(False)
            self._intend(self._mode_after_landing)
        return not self._armed

    def set_parameter(self, name: str, value: float) -> None:
        self.parameters[name] = value
        self._take_parameters()

    @property
    def can_arm(self) -> bool:
        return self._can_fly(self.intended_mode)

    def set_gps(self, available: bool) -> None:
        self._gps_lost_s = math.inf if available else self._time_s
        self._belief.gps_fix = self._state.gps_fix = available
        is_rtk = available and self._state.scenario.sensors.gps.is_rtk
        self._height_source = HeightSource.RTK_GPS if is_rtk else HeightSource.GPS

    def _take_parameters(self) -> None:
        parameters = self.parameters
        self._offboard_timeout_s = parameters["COM_OF_LOSS_T"]
        self._dead_reckoning_s = 1e-6 * parameters["EKF2_NOAID_TOUT"]
        self._navigator.take_parameters(parameters)
        self._fly_with(cascade.gains_from(parameters))

    def _fly_with(self, gains: cascade.Gains) -> None:
        self._airframe, self._gains_in_use = self._state.airframe, gains
        self._flight = held(self._airframe, self._state.pack, gains, *self._arrays)
        self._fly_and_report = bound(fly_and_report, self._flight)

    def _has_a_position(self) -> bool:
        return self._time_s - self._gps_lost_s < self._dead_reckoning_s

    def _can_fly(self, mode: Mode) -> bool:
        fresh = self._time_s - self._setpoint_time_s < self._offboard_timeout_s
        return (fresh or mode is not _OFFBOARD) and self._has_a_position()

    def _intend(self, mode: Mode) -> None:
        self.intended_mode, self._takeoff_down_m = mode, None
        if mode not in (Mode.LAND, Mode.RETURN):
            self._mode_after_landing = mode
        self._choose_mode()

    def _choose_mode(self) -> None:
        mode = self.intended_mode
        if self._armed and not self._can_fly(mode):
            mode = Mode.HOLD if self._has_a_position() else Mode.DESCEND
        if mode is not self._mode:
            self._mode = self._state.mode = mode
            self._cascade.is_given_attitude = self._is_given_attitude = False
            self._navigator.start_from_here()

    def _navigate(self) -> None:
        if self._mode is Mode.TAKEOFF:
            if (top_down_m := self._takeoff_down_m) is None:
                top_down_m = self._readings.home_down_m - self.parameters["MIS_TAKEOFF_ALT"]
            self._navigator.climb(top_down_m)
            if not self._flying:
                self._consider_taking_off()
            if self.telemetry.down_m < top_down_m + _TAKEOFF_REACHED_M:
                self._end_takeoff(top_down_m)
        elif self._mode is Mode.HOLD:
            self._navigator.hold()
        elif self._mode is not Mode.RETURN or self._navigator.go_home(self.home_m):
            blind, height_m = self._mode is Mode.DESCEND, self.home_m[DOWN] - self.telemetry.down_m
            self._navigator.descend(blind, height_m if self._descends_as_px4 and not blind else 0.0)
            if self._flying and self._state.truth.position_m[2] >= 0.0:
                self._touched_down_s = self._time_s
                self._cascade.flying = self._flying = False
            if self._is_time_to_disarm():
                self.disarm()

    def _is_time_to_disarm(self) -> bool:
        return self._time_s - self._touched_down_s > self.parameters["COM_DISARM_LAND"] > 0.0

    def _end_takeoff(self, top_down_m: float) -> None:
        self._intend(Mode.HOLD)

    def _consider_taking_off(self) -> None:
        """PX4 takes off on any setpoint that points up, even by noise, once it has spooled up.

        A clear climb does not wait for that here.
        """
        climbs_clearly = self._cascade.setpoint[VELOCITY + DOWN] < -_CLEAR_CLIMB_MPS
        if self._armed and (climbs_clearly or (self._points_up() and self._has_spooled_up())):
            self._leave_the_ground()

    def _points_up(self) -> bool:
        goal = self._cascade.setpoint
        return bool(
            goal[POSITION + DOWN] < self._belief.estimate[DOWN]
            or goal[VELOCITY + DOWN] < 0.0
            or goal[DOWN_ACCELERATION] < 0.0
        )

    def _has_spooled_up(self) -> bool:
        return self._time_s - self._armed_s > _SPOOL_UP_S

    def _leave_the_ground(self) -> None:
        self._cascade.flying = self._flying = True
        self._touched_down_s = math.inf

    def _arm(self, armed: bool) -> None:
        self._armed = self._cascade.armed = self._state.armed = armed
        if armed:
            self._armed_s, self._readings.home_down_m = self._time_s, self.telemetry.down_m
            self.home_m = self.telemetry[1:4]
            self._navigator.start_from_here()
