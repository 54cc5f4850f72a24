"""Where a plan's home lies in PX4's local frame, whose origin is wherever PX4 was switched on."""

from __future__ import annotations

import math

from esc_onboard.telemetry import Telemetry

MOST_FROM_HOME_M = 100.0
"""The way from the vehicle to the start of its route is in no plan, so it must be short."""
# Further off, PX4's north is no longer the plan's: by 0.2 m in each kilometre of route, at 50°.
_MOST_FROM_ORIGIN_M = 1000.0
_METRES_PER_DEGREE = math.radians(6_371_000.0)  # on PX4's sphere


def home_m(t: Telemetry, home_deg: tuple[float, float]) -> tuple[float, float]:
    """North and east of the origin. NaN until PX4 has said where that is."""
    north_deg, east_deg = home_deg[0] - t.origin_latitude_deg, home_deg[1] - t.origin_longitude_deg
    east_deg = ((east_deg + 180.0) % 360.0 - 180.0) * math.cos(math.radians(home_deg[0]))
    return _METRES_PER_DEGREE * north_deg, _METRES_PER_DEGREE * east_deg


def why_not_at_home(t: Telemetry, home_deg: tuple[float, float]) -> str | None:
    """Of a sample in PX4's own frame."""
    north_m, east_m = home_m(t, home_deg)
    if math.isnan(north_m + east_m):
        return "PX4 has not said where on Earth it is; wait for a GPS fix"
    if (away_m := math.hypot(north_m - t.north_m, east_m - t.east_m)) > MOST_FROM_HOME_M:
        return (
            f"the plan's home is {_shown(away_m)} away, at {home_deg[0]:.5f}, {home_deg[1]:.5f}; "
            f"take off within {MOST_FROM_HOME_M:g} m of it, or move it in the plan"
        )
    if (away_m := math.hypot(north_m, east_m)) > _MOST_FROM_ORIGIN_M:
        return f"PX4 was switched on {_shown(away_m)} from the plan's home; restart it here"
    return None


def _shown(distance_m: float) -> str:
    return f"{distance_m:.0f} m" if distance_m < 1e4 else f"{distance_m / 1e3:,.0f} km"
