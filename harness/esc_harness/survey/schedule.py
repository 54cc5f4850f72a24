"""A controller that seeks nothing. The onboard process loads this file, so it stands alone."""

from __future__ import annotations

import bisect
import math
from collections.abc import Sequence

from esc_onboard.seeker import Reference


class Schedule:
    """Flies each `[end_s, speed_mps, sideslip_deg]` until its end, and then stays on the last."""

    def __init__(
        self, config: object, speed_mps: float, sideslip_rad: float, legs: Sequence[Sequence[float]]
    ) -> None:
        self._ends_s = [leg[0] for leg in legs[:-1]]
        self._points = [Reference(leg[1], math.radians(leg[2])) for leg in legs]
        self._time_s = 0.0

    @property
    def estimate(self) -> Reference:
        return self._points[bisect.bisect(self._ends_s, self._time_s)]

    def update(self, cost: float, dt_s: float) -> Reference:
        return self.hold(dt_s)

    def hold(self, dt_s: float) -> Reference:
        self._time_s += dt_s
        return self.estimate
