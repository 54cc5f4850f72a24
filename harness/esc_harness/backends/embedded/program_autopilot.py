"""The embedded autopilot as a user's program meets it: with more of PX4's ways and delays.

Our own mission waits for whatever the autopilot does, and asks nothing abrupt, so its flights keep
the simpler rules that their baselines have. A program may count seconds, or slam the throttle.
"""

from __future__ import annotations

import math

from esc_harness.backends.embedded.autopilot import Autopilot
from esc_harness.backends.embedded.cascade import DOWN, POSITION, VELOCITY, gains_from
from esc_harness.backends.world.flight_state import FlightState
from esc_harness.physics.vehicle import GRAVITY_MPS2
from esc_onboard.telemetry import Telemetry

_IDLE_S = 10.0  # COM_DISARM_PRFLT
_RAMP_S = 3.0  # MPC_TKO_RAMP_TIME
_DESCENT_MPS = 1.1 * 0.25  # of LNDMC_Z_VEL_MAX
_LANDED_AFTER_S = 1.1  # LNDMC_TRIG_TIME, once the throttle has come down


class ProgramAutopilot(Autopilot):
    _descends_as_px4 = True

    def __init__(self, state: FlightState) -> None:
        super().__init__(state)
        self._readings.reads_tilt_each_tick = True
        self._cascade.stops_vertical_windup = True
        self._ramp_began_s: float | None = None
        self._contact_s = math.inf

    def tick(self) -> Telemetry:
        if self._ramp_began_s is not None:
            self._ramp_up((self._time_s - self._ramp_began_s) / _RAMP_S)
        if self._flying:
            self._look_for_a_landing()
        elif self._armed:
            self._wait_on_the_ground()
        return super().tick()

    def _consider_taking_off(self) -> None:
        if self._armed and self._points_up() and self._has_spooled_up():
            self._leave_the_ground()
            self._ramp_began_s = self._time_s

    def _ramp_up(self, progress: float) -> None:
        """PX4 raises its limit on the climb from the descent that gives no thrust.

        The integrator winds up meanwhile, which costs a climb by velocity alone some height.
        """
        gains = gains_from(self.parameters)
        if progress >= 1.0 or not self._flying:
            self._ramp_began_s = None
        else:
            first_mps = -GRAVITY_MPS2 / max(gains.velocity_p[DOWN], 0.01)
            climb_mps = first_mps + progress * (gains.max_climb_mps - first_mps)
            sink_mps = max(gains.max_sink_mps, -climb_mps)
            gains = gains._replace(max_climb_mps=climb_mps, max_sink_mps=sink_mps, min_throttle=0.0)
        self._fly_with(gains)

    def _end_takeoff(self, top_down_m: float) -> None:
        """It holds the height that was asked for, which a program may be waiting to read."""
        super()._end_takeoff(top_down_m)
        self._cascade.setpoint[POSITION + DOWN] = top_down_m

    def _wait_on_the_ground(self) -> None:
        if math.isinf(self._touched_down_s):  # it has not flown since it armed
            is_over = self._time_s - self._armed_s > _IDLE_S
        else:
            is_over = self._is_time_to_disarm()
        if is_over:
            self.disarm()

    def _look_for_a_landing(self) -> None:
        """In Offboard it takes a downward velocity or little thrust. A position is not enough."""
        pilot = self._cascade
        if self._is_given_attitude:
            pushes_down = pilot.given_throttle <= self._landing_throttle
        else:
            pushes_down = pilot.setpoint[VELOCITY + DOWN] >= _DESCENT_MPS
        if not (pushes_down and self._state.truth.position_m[DOWN] >= 0.0):
            self._contact_s = math.inf
        self._contact_s = min(self._contact_s, self._time_s)
        if self._time_s - self._contact_s >= _LANDED_AFTER_S:
            pilot.flying = self._flying = False
            self._touched_down_s = self._time_s

    def _leave_the_ground(self) -> None:
        super()._leave_the_ground()
        self._contact_s = math.inf
        self._cascade.velocity_integral[:] = self._cascade.rate_integral[:] = 0.0

    def _arm(self, armed: bool) -> None:
        super()._arm(armed)
        self._touched_down_s = math.inf
