"""The frame that the mission flies in: PX4's local frame, without the estimator's resets.

At a reset PX4 shifts the setpoint that it holds, but the next one that arrives replaces it. So the
shift has to be made here too. A reset is a change between two samples that no motion explains.
"""

from __future__ import annotations

import logging
import math

from esc_onboard.altimeter import Altimeter
from esc_onboard.easing import ease
from esc_onboard.home import home_m
from esc_onboard.telemetry import Setpoint, Telemetry

_logger = logging.getLogger(__name__)

# What motion and noise can leave unexplained: a fixed part, and parts that grow with the step.
_POSITION_M, _POSITION_MPS, _POSITION_MPS2 = 0.25, 1.0, 2.0
_STAMP_JITTER_S = 0.01
_VELOCITY_MPS, _VELOCITY_MPS2 = 0.3, 15.0
_YAW_RAD, _YAW_RAD_S = math.radians(6.0), 0.6
_YAW_GAP_S = 0.15

# Easing a velocity takes the vehicle off the path, by 2.4 m at this one. PX4 corrects any more.
_MAX_FADE_MPS = 2.0
_VELOCITY_FADE_S = 6.0
_FADE_RAD_S = math.radians(8.0)
_MIN_FADE_S = 3.0


class _Fade:
    """An offset of the setpoint that takes up a jump, and then eases back to nothing."""

    def __init__(self) -> None:
        self.value = self.rate = self.acceleration = 0.0
        self._start = (0.0, 0.0, _MIN_FADE_S)
        self._time_s = 0.0

    def begin(self, value: float, rate: float, duration_s: float) -> None:
        self.value, self.rate = value, rate
        self._start, self._time_s = (value, rate, duration_s), 0.0

    def advance(self, dt_s: float) -> None:
        self._time_s += dt_s
        self.value, self.rate, self.acceleration = ease(*self._start, self._time_s)


class SteadyFrame:
    """Takes telemetry into the mission's frame, and setpoints out of it.

    In that frame `down_m` is minus the altimeter's height. A jump of the position is kept for good,
    since nothing says which side of it was true: the path stays over the same ground. After a jump
    of the velocity or the heading the new value is the better one, and is eased into.
    """

    _altimeter: Altimeter

    def __init__(
        self,
        max_gap_s: float,
        home_deg: tuple[float, float] | None = None,
        ranges_below_m: float = math.inf,
    ) -> None:
        """With a `home_deg`, north and east count from there, and not from PX4's origin."""
        self.reported_m = self._home_m = (0.0, 0.0)
        """North and east as PX4 has them, with its jumps left in."""
        self.reported_distance_m = 0.0
        self.above_take_off_m = 0.0
        """The height, whatever the ground does."""
        self.ranging = False
        """Whether the last height was measured from the ground below."""
        self.was_misled = False
        """Whether the barometer has shown PX4's height to be wrong."""
        self._home_deg, self._ranges_below_m = home_deg, ranges_below_m
        self._max_gap_s = max_gap_s
        self._last: tuple[float, ...] = (math.nan,) * 8  # time, position, velocity and yaw
        self._north_m = self._east_m = self._down_m = 0.0
        self._fades = (_Fade(), _Fade(), _Fade(), _Fade())  # north, east, down and yaw
        self._fading_s = 0.0
        self._yaw_time_s = 0.0
        self._yaw_rate_rad_s = 0.0  # as last asked for
        self._turned_rad = 0.0  # by those rates, since the heading was last reported
        self._asked_down_m = math.nan

    def take_in(self, t: Telemetry, steering: bool) -> Telemetry:
        """Until the mission is `steering`, only the height is kept steady."""
        now = time_s, north, east, down, v_north, v_east, v_down, yaw = t[:8]
        if not math.isfinite(north + east + down + v_north + v_east + v_down + yaw):
            return t._replace(north_m=math.nan)
        time_0, north_0, east_0, down_0, v_north_0, v_east_0, v_down_0, yaw_0 = self._last
        self._last, dt_s = now, time_s - time_0
        if 0.0 < dt_s <= self._max_gap_s and (steering or self._altimeter.knows_take_off):
            if self._fading_s > 0.0:
                self._advance_fades(dt_s)
            half_s = 0.5 * dt_s
            limit_m = _POSITION_M + dt_s * (_POSITION_MPS + dt_s * _POSITION_MPS2)
            down_m = down - down_0 - half_s * (v_down + v_down_0)
            if abs(down_m) > limit_m:
                self._take_height_jump(t, down_m)
            if steering:
                north_m = north - north_0 - half_s * (v_north + v_north_0)
                east_m = east - east_0 - half_s * (v_east + v_east_0)
                if math.hypot(north_m, east_m) > limit_m:
                    self._take_position_jump(t, north_m, east_m, limit_m)
                change_mps = (v_north - v_north_0, v_east - v_east_0, v_down - v_down_0)
                if math.hypot(*change_mps) > _VELOCITY_MPS + _VELOCITY_MPS2 * dt_s:
                    self._take_velocity_jump(t, *change_mps)
            self._turned_rad += self._yaw_rate_rad_s * dt_s
            if yaw != yaw_0:  # it is reported less often
                if steering:
                    self._watch_yaw(t, yaw - yaw_0)
                self._yaw_time_s, self._turned_rad = time_s, 0.0
        else:
            self._altimeter, dt_s = Altimeter(t, self._ranges_below_m), 0.0
        altimeter = self._altimeter
        height_m = altimeter.measure(t, dt_s)
        self.ranging, self.was_misled = altimeter.ranging, altimeter.was_misled
        self._down_m = down + height_m
        if self._home_deg and not steering and not math.isnan(t.origin_latitude_deg):
            self._north_m, self._east_m = self._home_m = home_m(t, self._home_deg)
        self.reported_m = (north - self._home_m[0], east - self._home_m[1])
        self.reported_distance_m = math.hypot(*self.reported_m)
        self.above_take_off_m = altimeter.take_off_down_m - down
        if not (self._down_m or self._north_m or self._east_m):
            return t
        moved = (time_s, north - self._north_m, east - self._east_m, -height_m)
        return Telemetry._make(moved + t[4:])

    def give_out(self, s: Setpoint) -> Setpoint:
        if self._fading_s > 0.0:
            north, east, down, yaw = self._fades
            s = Setpoint(
                *(s.north_m + north.value, s.east_m + east.value, s.down_m + down.value),
                *(s.v_north_mps + north.rate, s.v_east_mps + east.rate, s.v_down_mps + down.rate),
                *(s.a_north_mps2 + north.acceleration, s.a_east_mps2 + east.acceleration),
                math.remainder(s.yaw_rad + yaw.value, math.tau),
                s.yaw_rate_rad_s + yaw.rate,
            )
        self._asked_down_m, self._yaw_rate_rad_s = s.down_m + self._down_m, s.yaw_rate_rad_s
        if not (self._down_m or self._north_m or self._east_m):
            return s
        position_m = (s.north_m + self._north_m, s.east_m + self._east_m, self._asked_down_m)
        return Setpoint._make(position_m + s[3:])

    def _take_height_jump(self, t: Telemetry, down_m: float) -> None:
        # A jump onto the setpoint jerks nothing, and is how an ideal vehicle on a test bench moves.
        if not abs(t.down_m - self._asked_down_m) < 0.01:
            _logger.info("%.1f s: the height estimate jumped by %+.1f m", t.time_s, -down_m)
            self._altimeter.shift(down_m)

    def _take_position_jump(
        self, t: Telemetry, north_m: float, east_m: float, limit_m: float
    ) -> None:
        jump_m = math.hypot(north_m, east_m)
        if jump_m > limit_m + _STAMP_JITTER_S * math.hypot(t.v_north_mps, t.v_east_mps):
            _logger.info("%.1f s: the position estimate jumped by %.1f m", t.time_s, jump_m)
            self._north_m += north_m
            self._east_m += east_m

    def _take_velocity_jump(
        self, t: Telemetry, north_mps: float, east_mps: float, down_mps: float
    ) -> None:
        jump_mps = math.hypot(north_mps, east_mps, down_mps)
        _logger.info("%.1f s: the velocity estimate jumped by %.1f m/s", t.time_s, jump_mps)
        self._fading_s = max(self._fading_s, _VELOCITY_FADE_S)
        # A sink that comes to light is not eased: PX4 is to stop it at once.
        for fade, rate_mps in zip(self._fades, (north_mps, east_mps, min(down_mps, 0.0))):
            total_mps = min(max(fade.rate + rate_mps, -_MAX_FADE_MPS), _MAX_FADE_MPS)
            fade.begin(fade.value, total_mps, _VELOCITY_FADE_S)

    def _watch_yaw(self, t: Telemetry, change_rad: float) -> None:
        dt_s = t.time_s - self._yaw_time_s
        jump_rad = math.remainder(change_rad - self._turned_rad, math.tau)
        least_rad = abs(jump_rad)
        if dt_s > _YAW_GAP_S:  # setpoints were lost too, so it may not have turned as asked
            least_rad = min(least_rad, abs(math.remainder(change_rad, math.tau)))
        if least_rad > _YAW_RAD + _YAW_RAD_S * dt_s:
            _logger.info("%.1f s: the heading jumped by %+.0f°", t.time_s, math.degrees(jump_rad))
            fade = self._fades[3]
            offset_rad = math.remainder(fade.value + jump_rad, math.tau)
            duration_s = max(abs(offset_rad) / _FADE_RAD_S, _MIN_FADE_S)
            self._fading_s = max(self._fading_s, duration_s)
            fade.begin(offset_rad, fade.rate, duration_s)

    def _advance_fades(self, dt_s: float) -> None:
        self._fading_s -= dt_s
        for fade in self._fades:
            fade.advance(dt_s)
