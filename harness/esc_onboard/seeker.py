"""The extremum seeker of Wu, Zeng, Tagliabue and Mueller (2022), with speed limits."""

from __future__ import annotations

import math
from typing import NamedTuple

from esc_onboard.settings import SeekerConfig

# Longer steps are split, so that the dither is never sampled coarsely.
_MAX_STEP_S = 0.1


class Reference(NamedTuple):
    """Ground speed along the path, and the angle from the nose to the track, clockwise."""

    speed_mps: float
    sideslip_rad: float


class _Channel:
    """One variable's filters and integrator. The letters in the comments are the paper's."""

    def __init__(
        self,
        config: SeekerConfig,
        value: float,
        amplitude: float,
        frequency_rad_s: float,
        gain: float,
        limits: tuple[float, float] = (-math.inf, math.inf),
    ) -> None:
        self._config = config
        self._adaptive = config.method == "adaptive"
        self._amplitude = amplitude
        self._frequency_rad_s = frequency_rad_s
        self._gain = gain
        # The estimate keeps one amplitude clear of each limit. A clipped dither would bias the
        # gradient, and a clamped integrator has nothing to unwind.
        self._low, self._high = limits[0] + amplitude, limits[1] - amplitude
        self.value = min(max(value, self._low), self._high)  # r
        self.cost_level: float | None = None  # eta
        self._gradient = 0.0  # q
        self._moment: float | None = None  # m

    def adapt(self, cost: float, time_s: float, dt_s: float) -> None:
        # Exact first-order steps: stable for any dt.
        blend = -math.expm1(-self._frequency_rad_s * dt_s)
        level = cost if self.cost_level is None else self.cost_level
        self.cost_level = level + blend * (cost - level)
        high_passed = cost - 0.5 * (level + self.cost_level)
        demodulated = high_passed * math.sin(self._frequency_rad_s * time_s)
        self._gradient += blend * (demodulated - self._gradient)

        step = self._gradient
        if self._adaptive:
            square = step * step
            moment = square if self._moment is None else self._moment
            moment -= math.expm1(-self._config.moment_cutoff_rad_s * dt_s) * (square - moment)
            self._moment = moment
            step /= math.sqrt(moment + self._config.epsilon)
        value = self.value - self._gain * step * dt_s
        self.value = self._low if value < self._low else self._high if value > self._high else value

    def dithered(self, time_s: float) -> float:
        return self.value + self._amplitude * math.sin(self._frequency_rad_s * time_s)


class ExtremumSeeker:
    """Finds the speed and sideslip that minimise a measured cost."""

    def __init__(self, config: SeekerConfig, speed_mps: float, sideslip_rad: float) -> None:
        if not (math.isfinite(speed_mps) and math.isfinite(sideslip_rad)):
            raise ValueError(f"the start must be finite, got {speed_mps} m/s, {sideslip_rad} rad")
        if config.method == "regression":
            raise ValueError("ExtremumSeeker is the paper's: use method adaptive or standard")
        self.config = config
        self._time_s = 0.0
        self._speed = _Channel(
            config,
            speed_mps,
            config.speed.amplitude_mps,
            config.speed.frequency_rad_s,
            config.speed_gain,
            (config.min_speed_mps, config.max_speed_mps),
        )
        self._sideslip = _Channel(
            config,
            sideslip_rad,
            math.radians(config.sideslip.amplitude_deg),
            config.sideslip.frequency_rad_s,
            config.sideslip_gain,
        )

    @property
    def estimate(self) -> Reference:
        """The best point so far, without dither."""
        return Reference(self._speed.value, self._sideslip.value)

    def update(self, cost: float, dt_s: float) -> Reference:
        """Take the cost measured over the last `dt_s` and return the dithered reference."""
        if not math.isfinite(cost):
            raise ValueError(f"cost must be finite, got {cost}; call hold() while there is none")
        check_step(dt_s)
        steps = math.ceil(dt_s / _MAX_STEP_S)
        for _ in range(steps):
            step_s = dt_s / steps
            self._time_s += step_s
            self._speed.adapt(cost, self._time_s, step_s)
            self._sideslip.adapt(cost, self._time_s, step_s)
        return self._reference()

    def hold(self, dt_s: float) -> Reference:
        """Keep dithering without moving the estimate."""
        check_step(dt_s)
        self._time_s += dt_s
        # The cost may be elsewhere when it returns; that jump is no gradient.
        self._speed.cost_level = self._sideslip.cost_level = None
        return self._reference()

    def _reference(self) -> Reference:
        return Reference(self._speed.dithered(self._time_s), self._sideslip.dithered(self._time_s))


def check_step(dt_s: float) -> None:
    if not 0.0 <= dt_s < math.inf:
        raise ValueError(f"dt_s must be finite and not negative, got {dt_s}")
