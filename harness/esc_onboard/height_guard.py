"""Keeps the vehicle no lower than the height sources that are working can hold it."""

from __future__ import annotations

import math

from esc_onboard.settings import Settings
from esc_onboard.telemetry import HeightSource, Telemetry

PRECISE_ERROR_M = 1.5
"""How far the vehicle may be below its believed height, with a range finder or RTK GPS."""
MISLED_ERROR_M = 3.5
"""The same once an RTK fix has jumped, and the barometer has taken up most of the jump."""

# The same for the other sources, in a flight of ten minutes. All are assumed.
# GPS: three standard deviations of the difference of two errors of 2 m.
_ERRORS_M = {HeightSource.BAROMETER: 5.0, HeightSource.GPS: 9.0}
# Once a precise source has gone, the error is taken to grow this fast, after a first second.
_DRIFT_MPS, _LEAST_GRACE_S = 0.5, 1.0


def lowest_path_m(source: HeightSource, settings: Settings) -> float:
    return settings.safety.min_height_m + _ERRORS_M.get(source, PRECISE_ERROR_M)


def ranges_below_m(settings: Settings) -> float:
    """A route's heights count from home. It follows the ground only where GPS cannot hold them."""
    if not settings.path.is_route:
        return math.inf
    return lowest_path_m(HeightSource.GPS, settings) + PRECISE_ERROR_M


def has_room_at(height_m: float, settings: Settings) -> bool:
    return height_m + PRECISE_ERROR_M <= settings.safety.max_height_m


class HeightGuard:
    """The height to fly at: the path's, until that is too low for the sources that are left.

    It never comes down again, since a source that has failed once may do so again.
    """

    def __init__(self, settings: Settings) -> None:
        self.planned_m = settings.path.start_height_m
        """On a route, the mission keeps this up to date."""
        self.floor_m = 0.0
        """The mission raises it to `needed_m` when it climbs."""
        self.needed_m = 0.0
        """What the sources need now. Zero while a precise one is live, or has only just gone."""
        self._settings = settings
        room_m = settings.path.lowest_m - settings.safety.min_height_m - PRECISE_ERROR_M
        self._grace_s = _LEAST_GRACE_S + max(room_m, 0.0) / _DRIFT_MPS
        self._precise_s = -math.inf

    def watch(self, t: Telemetry, ranging: bool, was_misled: bool = False) -> None:
        """Only a reading in the air counts: on the ground, PX4 may make one up.

        A fix that has misled the estimate is not precise, whatever the receiver calls it.
        """
        ranging = ranging and not t.landed
        if was_misled and t.height_source is HeightSource.RTK_GPS and not ranging:
            self.needed_m = self._settings.safety.min_height_m + MISLED_ERROR_M
        elif ranging or t.height_source not in _ERRORS_M:
            self._precise_s, self.needed_m = t.time_s, 0.0
        elif not 0.0 <= t.time_s - self._precise_s <= self._grace_s:
            self.needed_m = lowest_path_m(t.height_source, self._settings)

    @property
    def height_m(self) -> float:
        return self.floor_m if self.floor_m > self.planned_m else self.planned_m

    @height_m.setter
    def height_m(self, height_m: float) -> None:
        self.floor_m = height_m

    @property
    def is_too_low(self) -> bool:
        return self.needed_m > self.planned_m and self.needed_m > self.floor_m

    @property
    def can_climb(self) -> bool:
        return has_room_at(self.needed_m, self._settings)

    @property
    def problem(self) -> str:
        return (
            f"no range finder or RTK GPS gives the height, so the path needs {self.needed_m:g} m, "
            f"not {self.height_m:g} m"
        )
