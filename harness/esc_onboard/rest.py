"""Stops the dither once the estimate has settled, and restarts it when the cost shifts."""

from __future__ import annotations

import math
from collections import deque

from esc_onboard.seeker import Reference
from esc_onboard.settings import RestSettings


class _BlockMeans:
    """Time-weighted means over back-to-back blocks of one length."""

    def __init__(self, block_s: float) -> None:
        self._block_s = block_s
        self._elapsed_s = 0.0
        self._integral = 0.0

    def add(self, value: float, dt_s: float) -> float | None:
        """The block's mean, if this sample ends one."""
        self._elapsed_s += dt_s
        self._integral += value * dt_s
        if self._elapsed_s < self._block_s:
            return None
        mean = self._integral / self._elapsed_s
        self._elapsed_s = self._integral = 0.0
        return mean


class RestSupervisor:
    """Watches the estimate while seeking, and the cost while resting."""

    def __init__(self, settings: RestSettings, dither_period_s: float) -> None:
        self._settings = settings
        self._speeds = _BlockMeans(dither_period_s)
        self._sideslips = _BlockMeans(dither_period_s)
        self._costs = _BlockMeans(settings.cost_window_s)
        periods = math.ceil(settings.settled_s / dither_period_s) + 1
        self._recent: deque[Reference] = deque(maxlen=periods)
        self._dithered_costs = _BlockMeans(dither_period_s)
        self._recent_costs: deque[float] = deque(maxlen=periods)
        self._resting_cost: float | None = None
        self.point: Reference | None = None
        """What to fly while resting; None while seeking."""

    def watch_estimate(self, estimate: Reference, dt_s: float, cost: float = math.nan) -> None:
        if (mean := self._dithered_costs.add(cost, dt_s)) is not None:
            self._recent_costs.append(mean)
        speed_mps = self._speeds.add(estimate.speed_mps, dt_s)
        sideslip_rad = self._sideslips.add(estimate.sideslip_rad, dt_s)
        if speed_mps is None or sideslip_rad is None:
            return
        self._recent.append(Reference(speed_mps, sideslip_rad))
        speeds, sideslips = zip(*self._recent)
        if (
            len(self._recent) == self._recent.maxlen
            and max(speeds) - min(speeds) <= self._settings.speed_spread_mps
            and math.degrees(max(sideslips) - min(sideslips)) <= self._settings.sideslip_spread_deg
        ):
            self.point = self._recent[-1]

    def watch_cost(self, cost: float, dt_s: float) -> None:
        mean = self._costs.add(cost, dt_s)
        if mean is None:
            return
        usual, most_pct = self._resting_cost, self._settings.cost_shift_pct
        if usual is None:
            # The load may have changed just before the rest, too late to move the estimate.
            # The earlier cost had the dither in it, so only a larger shift counts.
            earlier = list(self._recent_costs)[:-1] or [mean]
            usual, most_pct, self._resting_cost = sum(earlier) / len(earlier), 2.0 * most_pct, mean
        if abs(mean / usual - 1.0) * 100.0 > most_pct:
            self.point = self._resting_cost = None
            self._recent.clear()
