"""The vehicle's height, from PX4's estimate and the two sensors that no GPS error reaches."""

from __future__ import annotations

import logging
import math

from esc_onboard.barometer import StepFinder, is_frozen
from esc_onboard.telemetry import Telemetry

_logger = logging.getLogger(__name__)

# On the ground, less than this is noise of the estimate, and does not move the take-off point.
_NOISE_M = 0.25
# Slower than either dither, so that bumps in the ground put little into the power.
_SMOOTHING_S = 2.0
# A reading this far below what is believed is followed faster: the ground is nearer than thought.
_ALARM_M, _ALARM_SMOOTHING_S = 0.5, 0.5
_MAX_RAISING_MPS, _MAX_LOWERING_MPS = 2.5, 0.5
# PX4 1.14 leaves its ground where it was at a reset, and takes 10 s to believe the range finder
# again. For a little longer, a distance counts only if it agrees with the height.
_DOUBT_S, _AGREEMENT_M = 12.0, 1.0
# How far the estimate may read above the barometer, whose scale is off by 5 % at 15 K off standard.
_BAROMETER_BAND_M, _BAROMETER_SCALE = 0.5, 1.05
# A wrong vertical speed, as from a biased accelerometer, carries the smoothed barometer away from
# its readings. Downwards it may go only this far, or the vehicle would climb without end.
_BAROMETER_LAG_M = 1.5
# An estimate that leaves the barometer by this much more than it has lately is wrong. Drift is too
# slow for that. The airflow over the sensor is not, but it makes the barometer read high.
_DISPUTE_M, _LATELY_S, _NOISE_S = 1.1, 15.0, 0.25
# PX4's distance to the ground outlives the range finder, by seconds or for good.
_RANGE_TIMEOUT_S = 1.5


def is_ranging(t: Telemetry) -> bool:
    """Whether PX4 has a distance to the ground, and a working range finder behind it."""
    return math.isfinite(t.clearance_m) and not abs(t.time_s - t.range_time_s) > _RANGE_TIMEOUT_S


class Altimeter:
    """Height over the ground where PX4 measures that, and otherwise over the take-off point.

    When a range finder drops out, the ground is taken to be level from there on. Without one, GPS
    can drag the estimate up, and so the vehicle down. The barometer sets a bound on that. It can
    only lower the height that is believed, so its own errors can only lift the vehicle. A step
    in its reading is passed over, and while it is frozen it has no say.
    """

    def __init__(self, first: Telemetry, ranges_below_m: float = math.inf) -> None:
        """From that height up, the ground below is not followed."""
        self._ranges_below_m = ranges_below_m
        # A process that starts in the air has not seen the take-off point, but PX4 has.
        from_home = not first.landed and math.isfinite(first.above_home_m)
        self.take_off_down_m = first.down_m + first.above_home_m if from_home else 0.0
        """Where the take-off point lies in PX4's frame."""
        self.knows_take_off = first.landed or from_home
        """If not, the origin stands in for it."""
        self._ground_down_m = self.take_off_down_m
        if first.landed:
            self._stand(first.down_m)
        elif first.clearance_m < ranges_below_m:
            self._ground_down_m = first.down_m + first.clearance_m
        self.height_m = self._ground_down_m - first.down_m
        self._barometer_m = self._barometer_zero_m = math.nan
        self._steps = StepFinder()
        self._bounded_by_m = self._gap_m = self._usual_gap_m = 0.0
        self.was_misled = False
        """Whether the estimate has ever run away upwards from the barometer."""
        self.ranging = False
        """Whether the last height was measured from the ground below."""
        self._doubt_s = 0.0

    def shift(self, jump_m: float) -> None:
        """The estimate has been reset by this much, downwards."""
        self.take_off_down_m += jump_m
        self._ground_down_m += jump_m
        self._doubt_s = _DOUBT_S

    def measure(self, t: Telemetry, dt_s: float) -> float:
        standing = t.landed and not t.armed  # `landed` alone lingers into the climb
        ranging = not standing and self.height_m < self._ranges_below_m and is_ranging(t)
        if self._doubt_s > 0.0:
            self._doubt_s -= dt_s
            ranging = ranging and abs(t.clearance_m - self.height_m) < _AGREEMENT_M
        if ranging is not self.ranging:
            self.ranging = ranging
            source = "the ground below" if ranging else "the last known ground"
            _logger.info("%.1f s: height counts from %s", t.time_s, source)
        if standing:
            self._stand(t.down_m)
        elif ranging:
            self._ground_down_m = t.down_m + _follow(self.height_m, t.clearance_m, t, dt_s)
        if is_frozen(t):
            self._drop_barometer(t)
            self.height_m = self._ground_down_m - t.down_m
        else:
            height_m = self._ground_down_m - t.down_m
            self.height_m = self._bounded(height_m, t, dt_s, standing or ranging)
            self._bounded_by_m = height_m - self.height_m
        return self.height_m

    def _drop_barometer(self, t: Telemetry) -> None:
        """What it has found wrong with the estimate stays found, or the vehicle would sink."""
        if not math.isnan(self._barometer_m):
            _logger.warning("%.1f s: the barometer is frozen; flying on without it", t.time_s)
            self._ground_down_m -= self._bounded_by_m
            self._barometer_m = self._barometer_zero_m = math.nan
            self._steps, self._bounded_by_m = StepFinder(), 0.0

    def _bounded(self, height_m: float, t: Telemetry, dt_s: float, is_known: bool) -> float:
        """A height that `is_known` sets the barometer. Any other is held to it."""
        if step_m := self._steps.step_m(t, dt_s):
            self._barometer_m += step_m
            self._barometer_zero_m += step_m
        if math.isnan(self._barometer_m):
            self._barometer_m = t.barometer_m
        else:
            smoothed_m = _follow(self._barometer_m, t.barometer_m, t, dt_s)
            lowest_m = t.barometer_m - _BAROMETER_LAG_M
            self._barometer_m = lowest_m if lowest_m > smoothed_m else smoothed_m
        if is_known or math.isnan(self._barometer_zero_m):
            self._barometer_zero_m = self._barometer_m - height_m
            self._gap_m = self._usual_gap_m = 0.0
            return height_m
        by_pressure_m = self._barometer_m - self._barometer_zero_m
        bound_m = _BAROMETER_SCALE * by_pressure_m + _BAROMETER_BAND_M
        # By the reading itself, since the smoothed one follows a misled vertical speed too.
        self._watch_gap(height_m - (t.barometer_m - self._barometer_zero_m), t.time_s, dt_s)
        return bound_m if bound_m < height_m else height_m

    def _watch_gap(self, gap_m: float, time_s: float, dt_s: float) -> None:
        if self.was_misled or math.isnan(gap_m):
            return
        self._gap_m += (gap_m - self._gap_m) * dt_s / (_NOISE_S + dt_s)
        self._usual_gap_m += (gap_m - self._usual_gap_m) * dt_s / (_LATELY_S + dt_s)
        if self._gap_m > _BAROMETER_BAND_M and self._gap_m - self._usual_gap_m > _DISPUTE_M:
            _logger.info("%.1f s: the height estimate has left the barometer", time_s)
            self.was_misled = True

    def _stand(self, down_m: float) -> None:
        if abs(down_m - self.take_off_down_m) > _NOISE_M:
            self.take_off_down_m = down_m
        self._ground_down_m = self.take_off_down_m


def _follow(height_m: float, reading_m: float, t: Telemetry, dt_s: float) -> float:
    """Carry a height on by the vertical speed, and lean it towards a sensor's reading, if any.

    The estimated position plays no part, so neither its jumps nor its drift get through.
    """
    height_m -= t.v_down_mps * dt_s
    error_m = reading_m - height_m
    if not math.isfinite(error_m):
        return height_m
    rate_mps = error_m / (_SMOOTHING_S + dt_s)
    if error_m < -_ALARM_M:
        rate_mps += (error_m + _ALARM_M) / (_ALARM_SMOOTHING_S + dt_s)
        rate_mps = max(rate_mps, -_MAX_RAISING_MPS)
    elif rate_mps > _MAX_LOWERING_MPS:
        rate_mps = _MAX_LOWERING_MPS
    return height_m + rate_mps * dt_s
