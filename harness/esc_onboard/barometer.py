"""The barometer's altitude, without what the air cannot have done."""

from __future__ import annotations

import logging
import math

from esc_onboard.telemetry import Telemetry

_logger = logging.getLogger(__name__)

# More than this, beyond the vehicle's own climb, is not the air: the sensor has failed, or PX4 has
# set it by the GPS, as recent versions do once, or has changed to another one. A smaller step
# costs at most half of the error that `height_guard` allows for.
_STEP_M = 2.5
_TIMEOUT_S = 1.5


def is_frozen(t: Telemetry) -> bool:
    """PX4 goes on reporting the last altitude of a barometer that is stuck, or gone."""
    return abs(t.time_s - t.barometer_time_s) > _TIMEOUT_S and not math.isnan(t.barometer_m)


class StepFinder:
    """PX4 reports a mean of the sensor's readings, which can spread one step over two reports."""

    def __init__(self) -> None:
        self._reading_m = math.nan
        self._climbed_m = 0.0  # since that reading
        self._last_change_m = 0.0
        self._has_just_stepped = False

    def step_m(self, t: Telemetry, dt_s: float) -> float:
        """How much of this sample's reading is a new offset. Nearly always, none."""
        self._climbed_m -= t.v_down_mps * dt_s
        if t.barometer_m == self._reading_m or math.isnan(t.barometer_m):
            return 0.0
        change_m = t.barometer_m - self._reading_m - self._climbed_m
        self._reading_m, self._climbed_m = t.barometer_m, 0.0
        if self._has_just_stepped:
            self._has_just_stepped = False
            return change_m
        both_m, self._last_change_m = self._last_change_m + change_m, change_m
        step_m = both_m if abs(both_m) > abs(change_m) else change_m
        if not abs(step_m) > _STEP_M:
            return 0.0
        _logger.info("%.1f s: the barometer jumped by %+.1f m", t.time_s, step_m)
        self._last_change_m, self._has_just_stepped = 0.0, True
        return step_m
