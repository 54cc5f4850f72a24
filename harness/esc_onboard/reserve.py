"""Whether the charge still reaches the end of the route, and whether it still reaches home.

Work is counted in seconds of hovering, by a rough law that suits any multirotor. It needs no power
reading, so it holds for every controller, and through faults of that sensor.
"""

from __future__ import annotations

import cmath
import math
from typing import Sequence

from esc_onboard.air import GRAVITY_MPS2, AirEstimate
from esc_onboard.charge import Charge
from esc_onboard.route import Leg
from esc_onboard.telemetry import Telemetry

RETURN_MPS, RETURN_HEIGHT_M = 5.0, 30.0
"""How PX4's Return is taken to fly, nose first: its MPC_XY_CRUISE and RTL_RETURN_ALT when new."""
_CLIMB_MPS, _SINK_MPS, _TOUCH_DOWN_S, _TURN_S = 2.5, 1.5, 15.0, 2.0
# The law is rough, and a battery gives less for each per cent as its voltage falls.
_HOME_MARGIN, _END_MARGIN = 1.25, 1.1
# Of the power to hover, this share falls away with the airspeed, to 71 % of itself at this one.
_INDUCED_SHARE, _INDUCED_MPS = 0.75, 7.0
_DOUBLING_CLIMB_MPS = 9.0
# The charge comes in steps, and must not skip from "not yet" to "too late" for a Return.
_LEAST_WINDOW_PCT = 5.0


class Reserve:
    def __init__(self, air: AirEstimate, cut_off_pct: float) -> None:
        self._air, self._cut_off_pct = air, cut_off_pct
        self._now: Telemetry | None = None
        self._charge = Charge()
        self._take_off_m = 0j
        self._flown_s = self._body_drag_s = 0.0

    def watch(self, t: Telemetry, dt_s: float) -> None:
        """Of a sample in the route's frame, a few times a second or less."""
        if not math.isfinite(t.north_m):
            return
        self._now, work_s = t, 0.0
        if t.landed:
            self._take_off_m = complex(t.north_m, t.east_m)  # PX4's home
        else:
            air_mps = complex(t.v_north_mps, t.v_east_mps) - self._air.wind_mps
            body_drag = self._air.body_drag(cmath.phase(air_mps) - t.yaw_rad)
            work_s = dt_s * self._load(abs(air_mps), body_drag, -t.v_down_mps)
            self._flown_s += dt_s
            self._body_drag_s += body_drag * dt_s
        self._charge.count(t, work_s)

    @property
    def way_home_m(self) -> list[tuple[float, float]]:
        """The two ends of the straight line that PX4's Return flies, once there is a sample."""
        return [self._now[1:3], (self._take_off_m.real, self._take_off_m.imag)] if self._now else []

    @property
    def reaches_home(self) -> bool:
        """With half of the cut-off to spare. If not, it is safer to land on the route."""
        return self._charge_at_home_pct() >= 0.5 * self._cut_off_pct

    @property
    def is_short(self) -> bool:
        """Whether this is the last moment at which to turn back."""
        last_pct = max(self._cut_off_pct, 0.5 * self._cut_off_pct + _LEAST_WINDOW_PCT)
        return self.reaches_home and self._charge_at_home_pct() <= last_pct

    def why_turn_back(self, legs_ahead: Sequence[Leg], speed_mps: float) -> str | None:
        """None while it can expect to finish above the cut-off."""
        to_end_pct = _END_MARGIN * self._charge.cost_pct(
            self._work_to_the_end_s(legs_ahead, speed_mps)
        )
        if self._charge.pct - to_end_pct > self._cut_off_pct:
            return None
        return (
            f"battery at {self._charge.pct:.0f} %; the rest of the route needs {to_end_pct:.0f} %, "
            f"and the way home {self._charge.pct - self._charge_at_home_pct():.0f} %"
        )

    def _charge_at_home_pct(self) -> float:
        if (t := self._now) is None:
            return math.nan
        way_m = self._take_off_m - complex(t.north_m, t.east_m)
        top_m = max(-t.down_m, min(RETURN_HEIGHT_M, abs(way_m)))
        air_mps = cmath.rect(RETURN_MPS, cmath.phase(way_m)) - self._air.mean_wind_mps
        body_drag = self._air.body_drag(cmath.phase(air_mps) - cmath.phase(way_m))
        work_s = abs(way_m) / RETURN_MPS * self._load(abs(air_mps), body_drag)
        work_s += (top_m + t.down_m) / _CLIMB_MPS + top_m / _SINK_MPS + _TOUCH_DOWN_S
        return self._charge.pct - _HOME_MARGIN * self._charge.cost_pct(work_s)

    def _work_to_the_end_s(self, legs: Sequence[Leg], speed_mps: float) -> float:
        assert self._now
        body_drag = self._body_drag_s / self._flown_s if self._flown_s else self._air.body_drag(0.0)
        height_m, work_s = -self._now.down_m, _TOUCH_DOWN_S
        for leg, following in zip(legs, (*legs[1:], None)):
            along = cmath.rect(min(speed_mps, leg.top_speed_mps), leg.slope_rad)  # level, and up
            air_mps = cmath.rect(along.real, leg.course_rad) - self._air.mean_wind_mps
            time_s = leg.length_m / abs(along)
            work_s += time_s * self._load(abs(air_mps), body_drag, along.imag)
            work_s += _turn_s(leg, following) if following else _TURN_S
            height_m += time_s * along.imag
        return work_s + height_m / _SINK_MPS

    def _load(self, airspeed_mps: float, body_drag: float, climb_mps: float = 0.0) -> float:
        """The power, over that of a hover in still air."""
        induced = 1.0 / math.hypot(1.0, airspeed_mps / _INDUCED_MPS)
        drag_as_climb_mps = (
            self._air.drag_mps2(airspeed_mps, body_drag) * airspeed_mps / GRAVITY_MPS2
        )
        work = (drag_as_climb_mps + climb_mps) / _DOUBLING_CLIMB_MPS
        return 1.0 - _INDUCED_SHARE * (1.0 - induced) + work


def _turn_s(leg: Leg, following: Leg) -> float:
    """What slowing for the corner adds. A point on a straight line costs nothing."""
    turn_rad = math.remainder(following.course_rad - leg.course_rad, math.tau)
    turn_rad = math.hypot(turn_rad, following.slope_rad - leg.slope_rad)
    return _TURN_S * min(turn_rad / (0.5 * math.pi), 1.0)
