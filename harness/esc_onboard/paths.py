"""Level closed paths, addressed by distance along them. Headings run clockwise from north."""

from __future__ import annotations

import bisect
import math
from typing import Protocol, Sequence, Tuple

PathPoint = Tuple[float, float, float, float]
"""North (m), east (m), heading (rad) and curvature (1/m, positive turning right)."""

_MAX_WAYPOINTS = 200
_MIN_LEG_M = 1.0
_SAMPLES_PER_LEG = 64


class Path(Protocol):
    """A smooth loop. Distances wrap round it."""

    length_m: float
    max_curvature_per_m: float
    reach_m: float
    """Greatest distance from the origin."""
    stray_m: float
    """Greatest distance from the straight line between the two waypoints on either side."""

    def at(self, distance_m: float) -> PathPoint: ...


class Circle:
    """Centred on the origin, flown clockwise from its northernmost point."""

    def __init__(self, radius_m: float) -> None:
        self.reach_m = radius_m
        self.stray_m = 0.0
        self.length_m = math.tau * radius_m
        self.max_curvature_per_m = 1.0 / radius_m

    def at(self, distance_m: float) -> PathPoint:
        radius_m = self.reach_m
        bearing_rad = distance_m / radius_m
        return (
            radius_m * math.cos(bearing_rad),
            radius_m * math.sin(bearing_rad),
            bearing_rad + 0.5 * math.pi,
            self.max_curvature_per_m,
        )


class WaypointLoop:
    """The periodic cubic spline through (north, east) waypoints: its curvature has no jumps."""

    def __init__(self, waypoints_m: Sequence[tuple[float, float]]) -> None:
        self._points = _checked_points(waypoints_m)
        count = len(self._points)
        self._chords_m = [
            abs(self._points[(i + 1) % count] - p) for i, p in enumerate(self._points)
        ]
        if min(self._chords_m) < _MIN_LEG_M:
            raise ValueError(f"neighbouring waypoints must be at least {_MIN_LEG_M:g} m apart")
        self._bends = _spline_second_derivatives(self._points, self._chords_m)

        samples = [
            self._evaluate(i / _SAMPLES_PER_LEG) for i in range(count * _SAMPLES_PER_LEG + 1)
        ]
        self._distances_m = [0.0]
        self.max_curvature_per_m = max(abs(sample[3]) for sample in samples)
        for before, after in zip(samples, samples[1:]):
            step_m = math.hypot(after[0] - before[0], after[1] - before[1])
            self._distances_m.append(self._distances_m[-1] + step_m)
            # A reversal has no curvature at the samples on either side of it.
            if abs(math.remainder(after[2] - before[2], math.tau)) > 0.5 * math.pi:
                raise ValueError("the path doubles back on itself; move a waypoint off the line")
        self.length_m = self._distances_m[-1]
        self.reach_m = max(math.hypot(sample[0], sample[1]) for sample in samples)
        self.stray_m = max(
            self._off_the_leg_m(i // _SAMPLES_PER_LEG, complex(*sample[:2]))
            for i, sample in enumerate(samples[:-1])
        )

    def at(self, distance_m: float) -> PathPoint:
        distance_m %= self.length_m
        table = self._distances_m
        index = min(bisect.bisect_right(table, distance_m), len(table) - 1) - 1
        fraction = (distance_m - table[index]) / (table[index + 1] - table[index])
        return self._evaluate((index + fraction) / _SAMPLES_PER_LEG)

    def _off_the_leg_m(self, leg: int, point: complex) -> float:
        start = self._points[leg]
        chord = self._points[(leg + 1) % len(self._points)] - start
        share = min(max(((point - start) / chord).real, 0.0), 1.0)
        return abs(point - start - share * chord)

    def _evaluate(self, legs: float) -> PathPoint:
        """The point that many legs along. Points are complex numbers, north + j·east."""
        leg, after = int(legs) % len(self._points), legs % 1.0
        following, before, chord_m = (leg + 1) % len(self._points), 1.0 - after, self._chords_m[leg]
        p0, p1 = self._points[leg], self._points[following]
        b0, b1 = self._bends[leg], self._bends[following]
        bow = (before**3 - before) * b0 + (after**3 - after) * b1
        point = before * p0 + after * p1 + bow * chord_m**2 / 6.0
        bow_slope = (3.0 * after**2 - 1.0) * b1 - (3.0 * before**2 - 1.0) * b0
        tangent = (p1 - p0) / chord_m + bow_slope * chord_m / 6.0
        bend = before * b0 + after * b1
        curvature = (tangent.conjugate() * bend).imag / max(abs(tangent) ** 3, 1e-12)
        return point.real, point.imag, math.atan2(tangent.imag, tangent.real), curvature


def nearest_distance_m(path: Path, north_m: float, east_m: float) -> float:
    """Distance along the path of its point nearest to a position, to a 200th of a lap."""

    def gap_m(distance_m: float) -> float:
        point = path.at(distance_m)
        return math.hypot(point[0] - north_m, point[1] - east_m)

    return min((path.length_m * i / 200 for i in range(200)), key=gap_m)


def _checked_points(waypoints_m: Sequence[tuple[float, float]]) -> list[complex]:
    points = [complex(north_m, east_m) for north_m, east_m in waypoints_m]
    if len(points) > 1 and points[0] == points[-1]:
        points.pop()  # the loop closes by itself, but people write it closed
    if not 3 <= len(points) <= _MAX_WAYPOINTS:
        raise ValueError(f"a loop needs 3 to {_MAX_WAYPOINTS} waypoints, got {len(points)}")
    if not all(abs(point) < 1e5 for point in points):
        raise ValueError("waypoints must be finite and within 100 km of the origin")
    across = max((point - points[0] for point in points), key=abs)
    if all(abs(((point - points[0]) * across.conjugate()).imag) <= 1e-6 for point in points):
        raise ValueError(
            "the waypoints lie on one line, so the path doubles back on itself; "
            "move a waypoint off the line, or add one beside it for the way back"
        )
    return points


def _spline_second_derivatives(points: list[complex], chords_m: list[float]) -> list[complex]:
    """Solve the cyclic spline system by Gauss-Seidel, which at least halves the error a sweep."""
    count = len(points)
    slopes = [(points[(i + 1) % count] - points[i]) / chords_m[i] for i in range(count)]
    bends = [0j] * count
    for _ in range(50):
        for i in range(count):
            neighbours = chords_m[i - 1] * bends[i - 1] + chords_m[i] * bends[(i + 1) % count]
            bends[i] = (6.0 * (slopes[i] - slopes[i - 1]) - neighbours) / (
                2.0 * (chords_m[i - 1] + chords_m[i])
            )
    return bends
