"""Finds a route in a logged track, whoever flew it.

Scoring takes it for granted that a flight was on its route. A log may be of any flight.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.signal import find_peaks

from esc_harness.physics.legs import legs_of
from esc_harness.trace import Floats, Trace
from esc_onboard.settings import PathSettings

TRACK = ("north_m", "east_m", "height_m")

# PX4's Mission mode turns for the next point from as far as NAV_ACC_RAD, at most 10 m by default.
_OFF_ROUTE_M = 10.0
_LEAST_ARRIVAL_M = 3.0
# A hover wanders by less, so a track that gets this much further from a point has left it.
_WANDER_M = 1.0
_UNDER_WAY_MPS = 0.2
_OVERSHOOT_M = 2.0  # moving on beyond an end by more than this is no longer the route
_WINDOW_ROWS = 4096


class Attempt(NamedTuple):
    """A stretch of a track that follows the route from its start."""

    start_s: float
    end_s: float
    """At the route's end, or else where the track came nearest to the next point."""
    legs_flown: int
    is_whole: bool


def off_route_m(path: PathSettings) -> float:
    """A track that is further than this from its leg is not flying the route."""
    return _OFF_ROUTE_M + path.corner_m


class RouteTrack:
    """The rows of a trace that are in the air at a known place, in the route's frame."""

    def __init__(self, trace: Trace, path: PathSettings) -> None:
        self._legs, self._off_route_m = legs_of(path), off_route_m(path)
        track_m = np.full((len(trace), len(TRACK)), np.nan)
        if all(name in trace for name in TRACK):
            track_m = np.column_stack([trace[name] for name in TRACK])
        rows = np.isfinite(track_m).all(axis=1) & (trace["airborne"] > 0)
        self._time_s, self._track_m = trace["time_s"][rows], track_m[rows]
        self._from_start_m = self._distances_m(0, slice(None))
        # A corner is cut by less than its legs are long, or standing still would fly a small route.
        halves_m = np.pad(0.5 * self._legs.length_m, (0, 1))
        self._arrival_m = np.clip(
            np.maximum(halves_m[:-1], halves_m[1:]), _LEAST_ARRIVAL_M, self._off_route_m
        )

    @property
    def nearest_to_start_m(self) -> float:
        """Infinite if there is no track."""
        return float(self._from_start_m.min(initial=np.inf))

    def attempts(self) -> list[Attempt]:
        """In the order flown. A visit to the start that leads nowhere along the route is none."""
        nearness_m = np.pad(-self._from_start_m, 1, constant_values=-np.inf)
        visits, _ = find_peaks(nearness_m, height=-self._off_route_m, prominence=_WANDER_M)
        attempts: list[Attempt] = []
        for row in (visits - 1).tolist():
            if not (found := self._attempt(self._departure(row, len(self._time_s) - 1, 0))):
                continue
            if not attempts or found.start_s >= attempts[-1].end_s:
                attempts.append(found)
            elif found.legs_flown >= attempts[-1].legs_flown:  # the earlier was a false start
                attempts[-1] = found
        return attempts

    def attempt_from(self, start_s: float) -> Attempt | None:
        """None unless the track sets out along the route from there."""
        row = int(np.searchsorted(self._time_s, start_s))
        is_at_start = row < len(self._time_s) and self._from_start_m[row] <= self._off_route_m
        return self._attempt(row) if is_at_start else None

    def _attempt(self, first: int) -> Attempt | None:
        row, count = first, len(self._legs)
        for leg in range(count):
            last, has_arrived = self._along(leg, row)
            if not has_arrived:
                off_m = self._distances_m(leg + 1, slice(row, last + 1))
                if not leg and off_m[0] - off_m.min() <= self._arrival_m[0]:
                    return None
                return Attempt(*self._times_s(first, row + int(off_m.argmin())), leg, False)
            leg_began, row = row, last
        off_m = self._distances_m(count, slice(row, None))
        has_left = np.logical_or.accumulate(off_m > np.minimum.accumulate(off_m) + _WANDER_M)
        last = self._departure(row + int(off_m[~has_left].argmin()), leg_began, count)
        return Attempt(*self._times_s(first, last), count, True)

    def _along(self, leg: int, first: int) -> tuple[int, bool]:
        """The row at which the track arrives at the leg's end or leaves it, and if it arrived."""
        start_m, way = self._legs.points_m[leg], self._legs.way[leg]
        for row in range(first, len(self._time_s), _WINDOW_ROWS):
            rows = slice(row, row + _WINDOW_ROWS)
            from_start_m = self._track_m[rows] - start_m
            along_m = np.clip(from_start_m @ way, 0.0, self._legs.length_m[leg])
            aside_m = np.linalg.norm(from_start_m - along_m[:, None] * way, axis=1)
            arrived = self._distances_m(leg + 1, rows) <= self._arrival_m[leg]
            if len(over := np.flatnonzero(arrived | (aside_m > self._off_route_m))):
                return row + int(over[0]), bool(arrived[over[0]])
        return len(self._time_s) - 1, False

    def _departure(self, nearest: int, limit: int, point: int) -> int:
        """The row at which the track sets out from the route's first point, after any wait there.

        With time run backwards, towards `limit`, it is the arrival at the last point.
        """
        step = -1 if point else 1
        rows = np.arange(nearest, limit + step, step)
        off_m = self._distances_m(point, rows)
        if not len(gone := np.flatnonzero(off_m > off_m[0] + _WANDER_M)):
            return nearest
        # The vehicle may have been moving already when it came nearest.
        rows = np.arange(rows[gone[0]], len(self._time_s) if point else -1, -step)
        way = -self._legs.way[-1] if point else self._legs.way[0]
        along_m = (self._track_m[rows] - self._legs.points_m[point]) @ way
        is_under_way = -np.diff(along_m) > _UNDER_WAY_MPS * np.abs(np.diff(self._time_s[rows]))
        return int(rows[np.argmin(np.append(is_under_way, False) & (along_m > -_OVERSHOOT_M))])

    def _distances_m(self, point: int, rows: slice | NDArray[np.intp]) -> Floats:
        return np.asarray(np.linalg.norm(self._track_m[rows] - self._legs.points_m[point], axis=1))

    def _times_s(self, first: int, last: int) -> tuple[float, float]:
        return float(self._time_s[first]), float(self._time_s[last])
