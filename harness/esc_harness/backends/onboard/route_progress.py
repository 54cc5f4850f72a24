"""How far a vehicle has got along a route, from its track alone, whoever flies it."""

from __future__ import annotations

import math

import numpy as np

from esc_harness.physics.legs import legs_of
from esc_harness.scenario.schema import Scenario

# It has set out once it is this far along the first leg, and this near to that leg's start. The
# second pair is for a vehicle whose GPS holds it metres too high or low.
_DEPARTURES_M = ((0.5, 3.0), (3.0, 10.0))
_WANDER_M, _AT_REST_MPS = 0.3, 0.3


class RouteProgress:
    def __init__(self, scenario: Scenario) -> None:
        self._legs, self._start_m = legs_of(scenario.path), (*scenario.start_m, 0.0)
        self.has_begun = self.is_over = False
        self.legs_left = len(self._legs)
        """Those with whose end it has not yet come level, as the metrics count them."""
        self._nearest_to_the_end_m = math.inf

    def follow(self, north_m: float, east_m: float, height_m: float, speed_mps: float) -> None:
        """The place counts from where the vehicle stood."""
        legs, place_m = self._legs, np.add((north_m, east_m, height_m), self._start_m)
        if not self.has_begun:
            along_m = (place_m - legs.points_m[0]) @ legs.way[0]
            off_m = math.dist(place_m, legs.points_m[0])
            self.has_begun = any(along_m > gone and off_m < near for gone, near in _DEPARTURES_M)
        elif self.legs_left:
            leg = len(legs) - self.legs_left
            if (legs.points_m[leg + 1] - place_m) @ legs.way[leg] <= legs.reach_m[leg]:
                self.legs_left -= 1
        else:
            off_m = math.dist(place_m, legs.points_m[-1])
            self._nearest_to_the_end_m = min(self._nearest_to_the_end_m, off_m)
            is_leaving = off_m > self._nearest_to_the_end_m + _WANDER_M
            self.is_over |= is_leaving or speed_mps < _AT_REST_MPS
