"""The regression method on a route: one model of power through the air, and a choice for each leg.

The mission knows the wind from the vehicle's lean. So power is fitted to the airspeed and to the
sideslip through the air, and what is learnt on one leg holds on every other.
"""

from __future__ import annotations

import cmath
import math

from esc_onboard.motion import Motion
from esc_onboard.power_model import PowerModel
from esc_onboard.power_terms import AIR_PRIORS, Flown, air_terms
from esc_onboard.regression import SPEED_REACH_MPS, build_channels
from esc_onboard.route import Leg
from esc_onboard.seeker import Reference, check_step
from esc_onboard.settings import ControllerSettings

_WIND_S = 2.0  # the nose follows gusts that last longer than this
_SPEED_STEP_MPS = 0.25
# With the wind behind it and hardly any airflow, the direction of that flow is mostly noise.
_LEAST_FLOW_MPS = 2.0


class RouteSeeker:
    """Call `observe_motion` before each `update`: it learns from that, not from the cost."""

    learns_in_manoeuvres = True

    def __init__(self, config: ControllerSettings, speed_mps: float, sideslip_rad: float) -> None:
        # This sideslip is through the air, unless the start's is to be kept.
        self._speed, self._sideslip = build_channels(config, speed_mps, sideslip_rad)
        self._turns_to_the_air = config.sideslip.amplitude_deg > 0.0
        steps = int((config.max_speed_mps - config.min_speed_mps) / _SPEED_STEP_MPS)
        self._speeds_mps = [config.max_speed_mps - _SPEED_STEP_MPS * n for n in range(steps + 1)]
        self._model = PowerModel(AIR_PRIORS, self._flown_terms)
        self._motion: Motion | None = None
        self._leg = Leg(0, math.inf, 0.0, 0.0, math.inf)
        self._gust_mps = self._wind_mps = 0j
        self._fastest_mps = self._time_s = 0.0
        self._plans = [self._plan_speed, self._plan_sideslip]
        self._plan_is_due = False

    @property
    def estimate(self) -> Reference:
        """The best point so far for this leg, without dither."""
        return Reference(self._speed.value, self._sideslip.value - self._drift_rad())

    def observe_motion(self, motion: Motion) -> None:
        self._motion = motion

    def update(self, cost: float, dt_s: float) -> Reference:
        """Learn from the motion last observed, and return the dithered reference."""
        motion = self._follow_the_route(dt_s)
        # One step takes a sample and the next plans one channel, so that no step is slow.
        if self._plan_is_due:
            self._plans[0]()
            self._plans.reverse()
        self._plan_is_due = self._model.take(motion, dt_s)
        self._speed.advance(dt_s)
        self._sideslip.advance(dt_s)
        return self._dithered(dt_s)

    def hold(self, dt_s: float) -> Reference:
        """Go on choosing for each leg, and dithering, from what has been learnt."""
        self._follow_the_route(dt_s)
        self._model.interrupt()
        return self._dithered(dt_s)

    def _follow_the_route(self, dt_s: float) -> Motion:
        check_step(dt_s)
        motion = self._motion
        if motion is None or motion.leg is None:
            raise ValueError("there is no leg to choose for; call observe_motion() first")
        self._gust_mps = complex(motion.wind_north_mps, motion.wind_east_mps)
        self._wind_mps += (self._gust_mps - self._wind_mps) * dt_s / (_WIND_S + dt_s)
        if motion.leg is not self._leg:
            self._leg = motion.leg
            if self._fastest_mps:
                self._speed.jump_to(self._best_known_speed_mps())
        return motion

    def _best_known_speed_mps(self) -> float:
        """The model is trusted a little beyond the fastest airspeed that it has seen."""
        most_mps, fit = self._fastest_mps + SPEED_REACH_MPS, self._model.fit
        known_mps = [speed for speed in self._speeds_mps if abs(self._air_mps(speed)) <= most_mps]
        return min(
            known_mps or self._speeds_mps[-1:],
            key=lambda speed_mps: fit.mean(self._cost_terms(speed_mps, self._sideslip.value)),
        )

    def _dithered(self, dt_s: float) -> Reference:
        time_s = self._time_s = self._time_s + dt_s
        sideslip_rad = self._sideslip.dithered(time_s) - self._drift_rad()
        return Reference(self._speed.dithered(time_s), sideslip_rad)

    def _air_mps(self, speed_mps: float) -> complex:
        """The level velocity through the air: along the leg, and to its right."""
        level_mps = speed_mps * math.cos(self._leg.slope_rad)
        return level_mps - self._wind_mps * cmath.rect(1.0, -self._leg.course_rad)

    def _drift_rad(self) -> float:
        if not self._turns_to_the_air:
            return 0.0
        air_mps = self._air_mps(min(self._speed.value, self._leg.top_speed_mps))
        return math.atan2(air_mps.imag, max(air_mps.real, _LEAST_FLOW_MPS))

    def _plan_speed(self) -> None:
        self._speed.plan(self._model, lambda at: self._cost_terms(at, self._sideslip.value))

    def _plan_sideslip(self) -> None:
        speed_mps = min(self._speed.value, self._leg.top_speed_mps)
        self._sideslip.plan(self._model, lambda at: self._cost_terms(speed_mps, at))

    def _cost_terms(self, speed_mps: float, sideslip_rad: float) -> list[float]:
        """Of the energy for each metre of this leg. Its climb costs the same at any speed."""
        air_mps = self._air_mps(speed_mps)
        sideslip_rad += 0.0 if self._turns_to_the_air else cmath.phase(air_mps)
        return [term / speed_mps for term in air_terms(air_mps, sideslip_rad)]

    def _flown_terms(self, flown: Flown) -> list[float]:
        air_mps = flown.speed_mps - self._gust_mps / flown.course
        self._fastest_mps = max(self._fastest_mps, abs(air_mps))
        acceleration_mps2 = complex(flown.acceleration_mps2, flown.turn_mps2)
        sideslip_rad = flown.sideslip_rad + cmath.phase(air_mps)
        return air_terms(
            air_mps, sideslip_rad, acceleration_mps2, flown.climb_mps, flown.climb_mps2
        )
