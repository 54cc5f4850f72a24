"""The battery's charge, counted on from the last reading when there is no new one."""

from __future__ import annotations

import math

from esc_onboard.telemetry import Telemetry

_STALE_S = 3.0
_FIRST_S_PER_PCT = 6.0  # until it is measured, a battery is taken to last ten minutes
# Some batteries count in fives. A larger step is a correction of the reading, and no work.
_MOST_STEP_PCT = 5.5
_BLIND_MARGIN = 1.25  # the power may have risen since


class Charge:
    """What the work takes from the battery is measured in flight, so no capacity is needed."""

    def __init__(self) -> None:
        self.pct = math.nan
        """NaN if there has never been a reading."""
        self.is_counted = False
        """Whether the readings have stopped."""
        self._read_pct = math.nan
        self._work_s = self._used_pct = self._unread_s = 0.0

    def count(self, t: Telemetry, work_s: float) -> None:
        """`work_s` is what was done since the last call, in seconds at some usual power."""
        self.is_counted = math.isnan(t.battery_pct) or t.time_s - t.power_time_s > _STALE_S
        self._unread_s += work_s
        if self.is_counted:
            self.pct = self._read_pct - _BLIND_MARGIN * self.cost_pct(self._unread_s)
            return
        if abs(drop_pct := self._read_pct - t.battery_pct) < _MOST_STEP_PCT:
            self._used_pct += drop_pct
            self._work_s += self._unread_s
        self.pct = self._read_pct = t.battery_pct
        self._unread_s = 0.0

    def cost_pct(self, work_s: float) -> float:
        """The charge is reported in whole per cent, so one more may have gone."""
        return work_s * (max(self._used_pct, 0.0) + 1.0) / (self._work_s + _FIRST_S_PER_PCT)
