"""A route's straight legs, as the judge sees them. Vectors are north, east and up, from home."""

from __future__ import annotations

import math
from functools import lru_cache
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from esc_harness.trace import Floats
from esc_onboard.settings import PathSettings

_SAME_POINT_M = 0.1
_STRAIGHT_ON_RADIUS_M = 1e5
# A track has come to a point when it is this near, beyond what the corner may be cut.
_ARRIVAL_M = 3.0
_WINDOW_ROWS = 4096


class Legs:
    """The first begins above home. Arrays by corner have one more row: the start, and the end."""

    def __init__(self, path: PathSettings) -> None:
        points, speeds = [(0.0, 0.0, path.points_m[0][2])], []
        for place, point in enumerate(path.points_m):
            if math.dist(point, points[-1]) >= _SAME_POINT_M:
                points.append(point)
                speeds.append(path.speeds_mps[place] if path.speeds_mps else None)
        self.points_m = np.array(points, float)
        self.planned_mps = np.array(speeds, float)
        """NaN where the route sets no speed."""
        steps_m = np.diff(self.points_m, axis=0)
        self.length_m: Floats = np.linalg.norm(steps_m, axis=1)
        self.reach_m: Floats = np.minimum(path.corner_m, 0.5 * self.length_m) + _ARRIVAL_M
        """A track that is this short of a leg's end has come level with it."""
        self.level_length_m: Floats = np.hypot(steps_m[:, 0], steps_m[:, 1])
        self.way = steps_m / self.length_m[:, None]
        level = np.flatnonzero(self.level_length_m >= _SAME_POINT_M)
        next_level = level[np.minimum(np.searchsorted(level, range(len(speeds))), len(level) - 1)]
        self.course_rad = np.arctan2(steps_m[next_level, 1], steps_m[next_level, 0])
        """A vertical leg has that of the next one that is not."""
        ways = np.vstack([self.way[:1], self.way, self.way[-1:]])
        self.way_at_corner, self.inward = _unit(ways[1:] + ways[:-1]), _unit(ways[1:] - ways[:-1])
        self.turn_rad = np.arccos(np.clip(np.sum(ways[1:] * ways[:-1], axis=1), -1.0, 1.0))

    def __len__(self) -> int:
        return len(self.length_m)

    def corners_m(self, most_cut_m: float, most_trim_m: float) -> tuple[Floats, Floats]:
        """How far before each point its arc begins, and the arc's radius."""
        half_rad = np.maximum(0.5 * self.turn_rad, 1e-9)
        halves_m = np.pad(0.5 * self.length_m, 1)
        trim_m = np.minimum(np.minimum(halves_m[1:], halves_m[:-1]), most_trim_m)
        trim_m = np.minimum(trim_m, most_cut_m / np.tan(0.5 * half_rad)) * (half_rad > 1e-4)
        return trim_m, np.where(half_rad > 1e-4, trim_m / np.tan(half_rad), _STRAIGHT_ON_RADIUS_M)

    def ending_rows(self, track_m: Floats) -> list[int]:
        """The row of a track (n × 3) at which each leg ends, for as many as it flew to their end.

        That is where it passes nearest to the point, having once come level with it.
        """
        rows, row = [], 0
        for end_m, way, reach_m in zip(self.points_m[1:], self.way, self.reach_m, strict=True):
            while row < len(track_m):
                near = (end_m - track_m[row : row + _WINDOW_ROWS]) @ way <= reach_m
                row += int(near.argmax()) if near.any() else _WINDOW_ROWS
                if near.any():
                    break
            if row >= len(track_m):
                break
            off_m = np.nan_to_num(np.linalg.norm(track_m[row : row + _WINDOW_ROWS] - end_m, axis=1))
            has_left = np.logical_or.accumulate(off_m > np.minimum.accumulate(off_m) + 1.0)
            row += int(off_m[~has_left].argmin())
            rows.append(row)
        return rows

    def misses_m(self, track_m: Floats, leg: NDArray[np.intp]) -> Floats:
        """From the nearest point of each row's leg, or of one next to it, to the track."""
        candidates = []
        for near in (np.clip(leg + step, 0, len(self) - 1) for step in (-1, 0, 1)):
            off_m = track_m - self.points_m[near]
            along_m = np.clip(np.sum(off_m * self.way[near], axis=1), 0.0, self.length_m[near])
            candidates.append(off_m - along_m[:, None] * self.way[near])
        nearest = np.linalg.norm(candidates, axis=2).argmin(axis=0)
        return np.asarray(np.array(candidates)[nearest, np.arange(len(track_m))])


legs_of = lru_cache(maxsize=16)(Legs)


def beyond_the_fence(path: PathSettings, north_m: Floats, east_m: Floats) -> NDArray[np.bool_]:
    """For each position, whether any zone forbids it. One that is unknown is not beyond."""
    place, beyond = north_m + 1j * east_m, np.zeros(len(north_m), bool)
    for zone in path.fence:
        if zone.radius_m:
            inside = np.abs(place - complex(*zone.centre_m)) < zone.radius_m
        else:  # seen from inside, the corners go once round
            corners = [complex(*corner) for corner in (*zone.corners_m, zone.corners_m[0])]
            swept = (np.angle((b - place) * np.conj(a - place)) for a, b in pairwise(corners))
            inside = np.rint(sum(swept) / math.tau) % 2 == 1
        beyond |= inside != (zone.keep == "inside")
    return beyond & np.isfinite(place)


def _unit(vectors: Floats) -> Floats:
    return np.asarray(vectors / np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), 1e-9))
