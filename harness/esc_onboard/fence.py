"""A route's fence: zones to stay inside, and zones to stay out of. As in PX4, all of them hold."""

import math
from dataclasses import dataclass
from typing import Iterator, Optional, Sequence, Tuple

from esc_onboard.route import Route
from esc_onboard.validation import Checked, SettingError, setting

MOST_CORNERS = 1000
"""Of all zones, where a circle counts as one. Each is looked at in every step of the flight."""

_Flat = Tuple[float, float]


@dataclass(frozen=True)
class Zone(Checked):
    """A polygon or a circle, in metres north and east of home. It has no top or bottom."""

    keep: str = setting(
        "inside",
        "The side of the zone's edge that the vehicle must stay on.",
        choices=("inside", "outside"),
    )
    corners_m: Tuple[Tuple[float, float], ...] = setting(
        (), "A polygon's corners, as `[north, east]` pairs."
    )
    centre_m: Tuple[float, float] = setting((0.0, 0.0), "A circle's centre, as `[north, east]`.")
    radius_m: Optional[float] = setting(None, "A circle's radius.", gt=0)

    def __post_init__(self) -> None:
        super().__post_init__()
        if not (len(self.corners_m) >= 3 if self.radius_m is None else not self.corners_m):
            raise SettingError("corners_m", "give three corners or more, or else a radius_m")
        if not math.isfinite(sum(map(sum, (*self.corners_m, self.centre_m)))):
            raise SettingError("corners_m", "must be finite numbers")

    def allows(self, north_m: float, east_m: float) -> bool:
        if self.radius_m:
            inside = math.dist((north_m, east_m), self.centre_m) < self.radius_m
        else:
            inside = False
            for (n0, e0), (n1, e1) in self._edges():
                if (e0 > east_m) != (e1 > east_m):
                    inside ^= north_m < n0 + (east_m - e0) * (n1 - n0) / (e1 - e0)
        return inside is (self.keep == "inside")

    def allows_leg(self, start: _Flat, end: _Flat) -> bool:
        if not (self.allows(*start) and self.allows(*end)):
            return False
        if not self.radius_m:
            return not any(_cross(start, end, *edge) for edge in self._edges())
        way, to_centre = complex(*end) - complex(*start), complex(*self.centre_m) - complex(*start)
        nearest = complex(*start) + (min(max((to_centre / way).real, 0.0), 1.0) * way if way else 0)
        return self.allows(nearest.real, nearest.imag)

    def _edges(self) -> Iterator[Tuple[_Flat, _Flat]]:
        return zip(self.corners_m, (*self.corners_m[1:], self.corners_m[0]))


def find_fence_breach(fence: Sequence[Zone], north_m: float, east_m: float) -> Optional[str]:
    for number, zone in enumerate(fence, 1):
        if not zone.allows(north_m, east_m):
            return f"{'outside' if zone.keep == 'inside' else 'inside'} {_name(number, zone)}"
    return None


def find_crossing(fence: Sequence[Zone], *points_m: _Flat) -> Optional[str]:
    """What the straight lines through these points do that the fence does not allow, in words."""
    for number, zone in enumerate(fence, 1):
        if not all(map(zone.allows_leg, points_m, points_m[1:])):
            return f"{'leaves' if zone.keep == 'inside' else 'enters'} {_name(number, zone)}"
    return None


def why_route_crosses(fence: Sequence[Zone], route: Route) -> Optional[str]:
    """The first leg that the fence does not allow, or else the first corner."""
    if not fence:
        return None
    for number, (start, end) in enumerate(zip(route.points_m, route.points_m[1:]), 1):
        if crossing := find_crossing(fence, start[:2], end[:2]):
            return f"leg {number} {crossing}, and every zone must hold; move one of them"
    for index, leg in enumerate(route.legs):
        if crossing := find_crossing(fence, *(point[:2] for point in route.arc_m(index))):
            return f"the turn after leg {leg.number} {crossing}; lower corner_m, or move the point"
    return None


def why_start_is_barred(fence: Sequence[Zone], north_m: float, east_m: float) -> Optional[str]:
    """The vehicle flies straight to the start of its route, which is above home."""
    if crossing := find_crossing(fence, (north_m, east_m), (0.0, 0.0)):
        return f"the way from here to the route's start {crossing}; start nearer to home"
    return None


def _name(number: int, zone: Zone) -> str:
    shape = f"a circle of radius {zone.radius_m:.0f} m" if zone.radius_m else "a polygon"
    return f"the fence's zone {number}, {shape}"


def _cross(a: _Flat, b: _Flat, c: _Flat, d: _Flat) -> bool:
    def is_right(start: _Flat, end: _Flat, point: _Flat) -> bool:
        along, off = complex(*end) - complex(*start), complex(*point) - complex(*start)
        return (along.conjugate() * off).imag > 0.0

    if min(c[1], d[1]) > max(a[1], b[1]) or max(c[1], d[1]) < min(a[1], b[1]):
        return False  # true of most pairs, and quick to see
    return is_right(a, b, c) != is_right(a, b, d) and is_right(c, d, a) != is_right(c, d, b)
