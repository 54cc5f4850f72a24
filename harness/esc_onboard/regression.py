"""A seeker that steers by a fitted model of power, and probes as hard as its doubt is worth."""

from __future__ import annotations

import math
from typing import Callable, List

from esc_onboard.easing import clamped
from esc_onboard.motion import Motion
from esc_onboard.paths import Path
from esc_onboard.power_model import PowerModel
from esc_onboard.power_terms import Lap
from esc_onboard.seeker import Reference, check_step
from esc_onboard.settings import ControllerSettings

# This share of a dither is flown when sure, to keep a slow change in sight. At a speed limit it is
# less: the estimate stays one amplitude clear of the limit, and the cost may be steep there.
_QUIET_SHARE, _QUIET_SHARE_AT_LIMIT = 0.25, 0.08

# The model is trusted this far from the estimate.
SPEED_REACH_MPS = 2.0
_SIDESLIP_REACH_RAD = math.radians(30.0)
_STEPS = (0.0, -0.0625, 0.0625, -0.25, 0.25, -0.5, 0.5, -1.0, 1.0)
_PROBES = (-0.7, -0.35, 0.35, 0.7)
_APPROACH_S = 2.0
# Only a whole lap tells the wind from the slope over speed, and a crawl would take minutes over it.
_FIRST_LAP_MPS = 4.0
# The whole dither is flown while this share of the cost is expected to be lost to doubt.
_LOSS_WORTH_PROBING = 0.001
_FADE_S = 8.0
_OFFSET_S = 20.0
_SURE_COURSE_MPS = 3.0

_CostTerms = Callable[[float], List[float]]


class _Channel:
    """One variable's estimate and dither."""

    def __init__(
        self,
        value: float,
        amplitude: float,
        wave: Callable[[float], float],
        frequency_rad_s: float,
        most_rate: float,
        reach: float,
        limits: tuple[float, float] = (-math.inf, math.inf),
    ) -> None:
        self._full_amplitude = self._amplitude = self._wanted_amplitude = amplitude
        self._wave, self._frequency_rad_s = wave, frequency_rad_s
        self._most_rate, self._reach, self._limits = most_rate, reach, limits
        self.value = self._goal = self._inside(value, amplitude)

    def plan(self, model: PowerModel, cost_terms: _CostTerms, least: float = -math.inf) -> None:
        """Choose where to go and how hard to probe, from the cost's terms at a value."""
        fit, here = model.fit, cost_terms(self.value)
        if not (cost := fit.mean(here)) > 0.0:  # no power is; the model has yet to settle
            self._goal, self._wanted_amplitude = self.value, self._full_amplitude
            return
        steps = (max(self.value + share * self._reach, least) for share in _STEPS)
        goals = dict.fromkeys(self._inside(step, self._amplitude) for step in steps)
        costs = {goal: cost if goal == self.value else fit.mean(cost_terms(goal)) for goal in goals}
        self._goal = min(costs, key=costs.__getitem__)
        loss = 0.0
        for share in _PROBES:
            there = cost_terms(self._inside(self.value + share * self._reach, 0.0))
            change = [after - before for after, before in zip(there, here)]
            loss = max(loss, _expected_loss(fit.mean(change), fit.deviation(change)) / cost)
            if loss >= _LOSS_WORTH_PROBING:  # it can probe no harder
                break
        doubt = min(loss / _LOSS_WORTH_PROBING, 1.0)
        at_limit = self._inside(self._goal, 1.001 * self._amplitude) != self._goal
        quiet = _QUIET_SHARE_AT_LIMIT if at_limit else _QUIET_SHARE
        self._wanted_amplitude = self._full_amplitude * (quiet + (1.0 - quiet) * doubt)

    def jump_to(self, value: float) -> None:
        self.value = self._goal = self._inside(value, self._amplitude)

    def advance(self, dt_s: float) -> None:
        self._amplitude += (self._wanted_amplitude - self._amplitude) * dt_s / (_FADE_S + dt_s)
        rate = (self._goal - self.value) / (_APPROACH_S + dt_s)
        rate = clamped(rate, -self._most_rate, self._most_rate)
        self.value = self._inside(self.value + rate * dt_s, self._amplitude)

    def dithered(self, time_s: float) -> float:
        return self.value + self._amplitude * self._wave(self._frequency_rad_s * time_s)

    def _inside(self, value: float, margin: float) -> float:
        return clamped(value, self._limits[0] + margin, self._limits[1] - margin)


def build_channels(
    config: ControllerSettings, speed_mps: float, sideslip_rad: float
) -> tuple[_Channel, _Channel]:
    speed, sideslip = config.speed, config.sideslip
    return (
        _Channel(
            speed_mps,
            speed.amplitude_mps,
            _two_tones,
            speed.frequency_rad_s,
            config.speed_gain,
            SPEED_REACH_MPS,
            (config.min_speed_mps, config.max_speed_mps),
        ),
        _Channel(
            sideslip_rad,
            math.radians(sideslip.amplitude_deg),
            math.sin,
            sideslip.frequency_rad_s,
            config.sideslip_gain,
            _SIDESLIP_REACH_RAD,
        ),
    )


def _two_tones(angle_rad: float) -> float:
    """A flattened sine that peaks at 1.

    At one frequency alone, the power to accelerate, read late, looks just like a slope over speed.
    """
    return (math.sin(angle_rad) + 0.2 * math.sin(3.0 * angle_rad)) / 0.871


def _expected_loss(difference: float, deviation: float) -> float:
    """Of taking the cheaper-looking of two points, whose costs differ by a normal variable."""
    if deviation == 0.0:
        return 0.0
    z = abs(difference) / deviation
    density = math.exp(-0.5 * z * z) / math.sqrt(math.tau)
    return deviation * (density - 0.5 * z * math.erfc(z / math.sqrt(2.0)))


class RegressionSeeker:
    """Finds the speed and sideslip with the cheapest lap. It is told of no vehicle or wind.

    Call `observe_motion` before each `update`: it learns from that, not from the cost.
    """

    def __init__(
        self,
        config: ControllerSettings,
        speed_mps: float,
        sideslip_rad: float,
        objective: str,
        path: Path,
    ) -> None:
        self._speed, self._sideslip = build_channels(config, speed_mps, sideslip_rad)
        self._per_metre = objective == "range"
        self._speed_floor_mps = config.range_speed_floor_mps
        self._lap = Lap(path)
        self._first_lap_left_m = path.length_m
        self._model = PowerModel()
        self._motion: Motion | None = None
        self._plans = [self._plan_speed, self._plan_sideslip]
        self._plan_is_due = False
        self._time_s = 0.0
        self._asked = self.estimate
        self._speed_offset_mps = self._sideslip_offset_rad = 0.0

    @property
    def estimate(self) -> Reference:
        """The best point so far, without dither."""
        return Reference(self._speed.value, self._sideslip.value)

    def observe_motion(self, motion: Motion) -> None:
        self._motion = motion

    def update(self, cost: float, dt_s: float) -> Reference:
        """Learn from the motion last observed, and return the dithered reference."""
        check_step(dt_s)
        if self._motion is None:
            raise ValueError("there is no motion to learn from; call observe_motion() first")
        # One step takes a sample and the next plans one channel, so that no step is slow.
        if self._plan_is_due:
            self._plans[0]()
            self._plans.reverse()
        self._plan_is_due = self._model.take(self._motion, dt_s)
        self._first_lap_left_m -= self._motion.speed_mps * dt_s
        self._follow_offsets(self._motion, dt_s)
        self._speed.advance(dt_s)
        self._sideslip.advance(dt_s)
        return self._dithered(dt_s)

    def hold(self, dt_s: float) -> Reference:
        """Keep dithering as hard as before, without moving the estimate."""
        check_step(dt_s)
        self._model.interrupt()
        return self._dithered(dt_s)

    def _dithered(self, dt_s: float) -> Reference:
        time_s = self._time_s = self._time_s + dt_s
        self._asked = Reference(self._speed.dithered(time_s), self._sideslip.dithered(time_s))
        return self._asked

    def _follow_offsets(self, motion: Motion, dt_s: float) -> None:
        """The model is of what is flown, which in a turn is not quite what is asked for."""
        blend = dt_s / (_OFFSET_S + dt_s)
        off_mps = motion.speed_mps - self._asked.speed_mps
        self._speed_offset_mps += blend * (off_mps - self._speed_offset_mps)
        off_rad = math.remainder(motion.sideslip_rad - self._asked.sideslip_rad, math.tau)
        blend *= min(motion.speed_mps / _SURE_COURSE_MPS, 1.0)
        self._sideslip_offset_rad += blend * (off_rad - self._sideslip_offset_rad)

    def _plan_speed(self) -> None:
        least_mps = _FIRST_LAP_MPS if self._first_lap_left_m > 0.0 else 0.0
        sideslip_rad = self._sideslip.value
        self._speed.plan(self._model, lambda at: self._cost_terms(at, sideslip_rad), least_mps)

    def _plan_sideslip(self) -> None:
        self._sideslip.plan(self._model, lambda value: self._cost_terms(self._speed.value, value))

    def _cost_terms(self, asked_mps: float, asked_rad: float) -> list[float]:
        speed_mps = asked_mps + self._speed_offset_mps
        terms = self._lap.terms(speed_mps, asked_rad + self._sideslip_offset_rad, asked_mps)
        if not self._per_metre:
            return terms
        divisor_mps = max(speed_mps, self._speed_floor_mps)
        return [term / divisor_mps for term in terms]
