"""An open route: straight legs, joined by arcs. Points are north, east and height, from home."""

from __future__ import annotations

import math
from typing import NamedTuple, Sequence, Tuple

Point = Tuple[float, float, float]

MOST_POINTS = 2000
LOWEST_M, HIGHEST_M, FURTHEST_M = 2.0, 1000.0, 100_000.0
SAME_POINT_M = 0.1
# PX4 allows 3 m/s up and 1.5 m/s down, and needs the rest to correct the height.
CLIMB_MPS, _SINK_MPS = 2.5, 1.2
# A tighter turn is a reversal. The vehicle then stops at the point itself.
_LEAST_RADIUS_M = 0.05
_CHORD_ERROR_M = 0.1


class Leg(NamedTuple):
    """One straight leg, as a controller is told it."""

    number: int
    """From 1."""
    length_m: float
    course_rad: float
    """From north, clockwise. A leg that is vertical has the course of the next that is not."""
    slope_rad: float
    """Above the horizontal."""
    top_speed_mps: float
    """Along the leg: the most that its slope and the route's own speeds allow."""


class Corner(NamedTuple):
    """The arc from one leg to the next."""

    trim_m: float = 0.0
    """How far before the point it begins, and how far after it ends."""
    radius_m: float = 0.0
    """Zero where the vehicle must stop, and infinite where it flies straight on."""
    angle_rad: float = 0.0
    top_speed_mps: float = math.inf
    """Where a climb or a descent turns back, the arc is steeper than either leg."""

    @property
    def length_m(self) -> float:
        return self.radius_m * self.angle_rad if self.trim_m else 0.0


class Route:
    """It begins above home, at the height of its first point. Raises ValueError."""

    def __init__(
        self, points_m: Sequence[Point], top_speeds_mps: Sequence[float | None], corner_m: float
    ) -> None:
        _check(points_m)
        self.points_m, tops_mps = [(0.0, 0.0, points_m[0][2])], []
        for place, point in enumerate(points_m):
            if math.dist(point, self.points_m[-1]) >= SAME_POINT_M:
                self.points_m.append(point)
                tops_mps.append((top_speeds_mps and top_speeds_mps[place]) or math.inf)
        self._ways = [_way(*ends) for ends in zip(self.points_m, self.points_m[1:])]
        self.legs = self._legs(tops_mps)
        self.corners = [*(self._corner(i, corner_m) for i in range(len(self.legs) - 1)), Corner()]
        """The one at the end of each leg."""
        self.reach_m = max(math.hypot(north_m, east_m) for north_m, east_m, _ in self.points_m)
        self.lowest_m = min(point[2] for point in points_m)
        self.highest_m = max(point[2] for point in points_m)

    def straight_m(self, index: int) -> float:
        """What the corners leave of a leg."""
        return self.legs[index].length_m - self._trim_before_m(index) - self.corners[index].trim_m

    def at(self, index: int, distance_m: float) -> tuple[Point, Point]:
        """The point and the direction, this far along a leg's straight and then round its arc."""
        start, way, corner = self.points_m[index], self._ways[index], self.corners[index]
        straight_m = self.straight_m(index)
        point = _plus(start, self._trim_before_m(index) + min(distance_m, straight_m), way)
        if distance_m <= straight_m or not corner.trim_m:
            return point, way
        turned_rad = (distance_m - straight_m) / corner.radius_m
        cos, sin = math.cos(turned_rad), math.sin(turned_rad)
        across = _plus(self._ways[index + 1], -math.cos(corner.angle_rad), way)
        scale = 1.0 / math.sin(corner.angle_rad)
        point = _plus(point, corner.radius_m * sin, way)
        point = _plus(point, corner.radius_m * (1.0 - cos) * scale, across)
        return point, _plus(_plus(way, cos - 1.0, way), sin * scale, across)

    def arc_m(self, index: int) -> list[Point]:
        """Points round the corner at the end of a leg, so close that straight lines follow it."""
        corner, straight_m = self.corners[index], self.straight_m(index)
        if not corner.trim_m:
            return []
        chords = math.ceil(corner.length_m / math.sqrt(8.0 * _CHORD_ERROR_M * corner.radius_m))
        chord_m = corner.length_m / chords
        return [self.at(index, straight_m + n * chord_m)[0] for n in range(chords + 1)]

    def _trim_before_m(self, index: int) -> float:
        return self.corners[index - 1].trim_m if index else 0.0

    def _legs(self, tops_mps: list[float]) -> list[Leg]:
        lengths_m = [math.dist(*ends) for ends in zip(self.points_m, self.points_m[1:])]
        courses_rad = {
            index: math.atan2(east, north)
            for index, (north, east, _) in enumerate(self._ways)
            if math.hypot(north, east) * lengths_m[index] >= SAME_POINT_M
        }
        if not courses_rad:
            raise ValueError("the route never leaves home; add a point to the north or east")
        legs, course_rad = [], courses_rad[max(courses_rad)]
        for index in reversed(range(len(lengths_m))):
            course_rad, up = courses_rad.get(index, course_rad), self._ways[index][2]
            top_mps = min(tops_mps[index], _most_on_slope_mps(up))
            legs.append(Leg(index + 1, lengths_m[index], course_rad, math.asin(up), top_mps))
        return legs[::-1]

    def _corner(self, index: int, most_cut_m: float) -> Corner:
        """The widest arc that passes within the cut of the point, and takes at most half a leg."""
        half_rad = math.asin(min(0.5 * math.dist(*self._ways[index : index + 2]), 1.0))
        if half_rad < 1e-4:
            return Corner(radius_m=math.inf)
        half_leg_m = 0.5 * min(leg.length_m for leg in self.legs[index : index + 2])
        trim_m = min(most_cut_m / math.tan(0.5 * half_rad), half_leg_m)
        radius_m = trim_m / math.tan(half_rad)
        if radius_m <= _LEAST_RADIUS_M:
            return Corner()
        # Round the arc, the upward part of the direction is a sine wave, which may peak on the way.
        angle_rad, up, next_up = 2.0 * half_rad, self._ways[index][2], self._ways[index + 1][2]
        across_up = (next_up - up * math.cos(angle_rad)) / math.sin(angle_rad)
        peak_rad = min(math.atan2(across_up, up) % math.pi, angle_rad)
        peak_up = up * math.cos(peak_rad) + across_up * math.sin(peak_rad)
        return Corner(trim_m, radius_m, angle_rad, _most_on_slope_mps(peak_up))


def _most_on_slope_mps(up: float) -> float:
    """`up` is the sine of the slope."""
    return (CLIMB_MPS if up > 0.0 else _SINK_MPS) / abs(up) if up else math.inf


def _check(points_m: Sequence[Point]) -> None:
    if not 1 <= len(points_m) <= MOST_POINTS:
        raise ValueError(
            f"a route needs 1 to {MOST_POINTS} points of [north, east, height], got {len(points_m)}"
        )
    for number, (north_m, east_m, height_m) in enumerate(points_m, 1):
        if not math.hypot(north_m, east_m) <= FURTHEST_M:
            raise ValueError(f"point {number} must be within {FURTHEST_M / 1e3:g} km of home")
        if not LOWEST_M <= height_m <= HIGHEST_M:
            raise ValueError(
                f"point {number} is {height_m:g} m high; give {LOWEST_M:g} to {HIGHEST_M:g} m, "
                "and leave out the take-off and the landing, which are always flown"
            )


def _way(start: Point, end: Point) -> Point:
    (north, east, up), length_m = _plus(end, -1.0, start), math.dist(start, end)
    return north / length_m, east / length_m, min(max(up / length_m, -1.0), 1.0)


def _plus(first: Point, share: float, second: Point) -> Point:
    return first[0] + share * second[0], first[1] + share * second[1], first[2] + share * second[2]
