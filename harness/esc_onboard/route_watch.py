"""What the mission watches on a route, and not on a closed path: home, fence, wind and charge."""

from __future__ import annotations

import math

from esc_onboard.air import AirEstimate
from esc_onboard.fence import find_crossing, find_fence_breach, why_start_is_barred
from esc_onboard.home import why_not_at_home
from esc_onboard.reserve import Reserve
from esc_onboard.route_follower import RouteFollower
from esc_onboard.safety import Outcome
from esc_onboard.settings import Settings
from esc_onboard.telemetry import Telemetry

_RESERVE_INTERVAL_S = 0.5
_DOUBT_S = 1.5  # longer than one report of the charge stands, which may be a bad one


class RouteWatch:
    def __init__(self, settings: Settings) -> None:
        self.air = AirEstimate()
        self.not_here: str | None = None
        """Why the route cannot begin where the vehicle stands."""
        self._reserve = Reserve(self.air, settings.safety.min_battery_pct)
        self._path, self._limits_mps = settings.path, settings.speed_limits_mps
        self._unreckoned_s = 0.0
        self._is_reckoned, self._charge_pct = False, math.nan
        self._short_s = 0.0

    def watch(self, t: Telemetry, dt_s: float) -> None:
        """Of every sample, in the route's frame."""
        self.air.watch(t, dt_s)
        self._unreckoned_s += min(max(dt_s, 0.0), _RESERVE_INTERVAL_S)
        # A new charge is taken at once, as the mission may be about to act on it.
        is_news, self._charge_pct = abs(t.battery_pct - self._charge_pct) > 0.0, t.battery_pct
        self._is_reckoned = is_news or self._unreckoned_s >= _RESERVE_INTERVAL_S
        if self._is_reckoned:
            self._reserve.watch(t, self._unreckoned_s)
            self._short_s = self._short_s + self._unreckoned_s if self._reserve.is_short else 0.0
            self._unreckoned_s = 0.0

    @property
    def may_return(self) -> bool:
        """PX4's Return flies straight home, and knows nothing of the route's fence."""
        reserve = self._reserve
        return reserve.reaches_home and not find_crossing(self._path.fence, *reserve.way_home_m)

    def look_around(self, reported: Telemetry, t: Telemetry) -> None:
        """Sets `not_here` from one sample, as PX4 gave it and in the route's frame."""
        self.not_here = self._why_not_here(reported, t)

    def _why_not_here(self, reported: Telemetry, t: Telemetry) -> str | None:
        if self._path.home_deg and (problem := why_not_at_home(reported, self._path.home_deg)):
            return problem
        if not math.isfinite(t.north_m) or self.find_fence_breach(t[1:3]):
            return None  # the mission has plainer words for these
        return why_start_is_barred(self._path.fence, t.north_m, t.east_m)

    def find_fence_breach(self, *places_m: tuple[float, float]) -> tuple[Outcome, str] | None:
        for place_m in dict.fromkeys(places_m if self._path.fence else ()):
            if math.isfinite(sum(place_m)) and (
                text := find_fence_breach(self._path.fence, *place_m)
            ):
                return Outcome.GEOFENCE, text
        return None

    def why_turn_back(self, follower: RouteFollower, speed_mps: float) -> str | None:
        """`speed_mps` is the search's estimate, at which the rest would be flown."""
        if not (self._is_reckoned and self._short_s > _DOUBT_S and self.may_return):
            return None
        speed_mps = min(max(speed_mps, self._limits_mps[0]), self._limits_mps[1])
        return self._reserve.why_turn_back(follower.legs_ahead, speed_mps)
