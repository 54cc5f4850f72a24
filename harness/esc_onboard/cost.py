"""From power readings to the cost that the seeker minimises."""

from __future__ import annotations

import math

from esc_onboard.settings import Settings
from esc_onboard.telemetry import Telemetry


class CostMeter:
    """Filtered power (W) for endurance, or that over ground speed (J/m) for range.

    Accelerating costs power a quarter period ahead of the speed dither. The filter's lag helps
    to turn that term away from the gradient, so it decides where the speed settles.
    """

    def __init__(self, settings: Settings) -> None:
        self._per_metre = settings.objective == "range"
        self._filter_s = settings.controller.power_filter_s
        self._speed_floor_mps = settings.controller.range_speed_floor_mps
        self._limits = settings.safety
        self._filtered_w = math.nan
        self._last_w = math.nan
        self._changed_s = -math.inf
        self.fault: str | None = None
        """Why the last reading could not be used."""

    def measure(self, telemetry: Telemetry, dt_s: float) -> float:
        """The cost now, or NaN while the power reading cannot be trusted."""
        self.fault = self._find_fault(telemetry)
        if self.fault:
            self._filtered_w = math.nan
            return math.nan
        if self._filter_s == 0.0 or math.isnan(self._filtered_w):
            self._filtered_w = telemetry.power_w
        else:
            blend = -math.expm1(-dt_s / self._filter_s)
            self._filtered_w += blend * (telemetry.power_w - self._filtered_w)
        if self._per_metre:
            speed_mps = math.hypot(telemetry.v_north_mps, telemetry.v_east_mps)
            return self._filtered_w / max(speed_mps, self._speed_floor_mps)
        return self._filtered_w

    def _find_fault(self, telemetry: Telemetry) -> str | None:
        power_w, now_s = telemetry.power_w, telemetry.time_s
        if power_w != self._last_w:
            self._last_w, self._changed_s = power_w, now_s
        if not math.isfinite(power_w):
            return "missing"
        if not now_s - telemetry.power_time_s <= self._limits.power_timeout_s:  # or of no age
            return "stale"
        if power_w <= 0.0:
            return "not positive"
        if now_s - self._changed_s > self._limits.power_frozen_s:
            return "frozen"
        return None
