"""Tells from two of PX4's reports that the compass has frozen. A working one is never still."""

from __future__ import annotations

import math
from typing import Any

_NO_FIELD = (0.0, 0.0, 0.0)  # what PX4 reports with no compass
# A raw reading is in whole milligauss, so a working compass repeats one now and then.
_RAW_REPEATS = 4
# By then PX4 has stopped believing a frozen compass, or has changed to another.
_RAW_COUNTS_S = 30.0


class CompassWatch:
    """HIGHRES_IMU has the compass in use, but less PX4's estimate of its bias, which keeps a
    frozen reading moving for as long as PX4 believes it. SCALED_IMU has the first compass, raw,
    though that may be a spare.
    """

    def __init__(self) -> None:
        self.repeat_time_s = math.nan
        """When it was last seen to be frozen."""
        self._last: dict[str, tuple[int, tuple[float, float, float]]] = {}
        self._raw_repeats = 0
        self._raw_changed_s = math.nan

    def read_in_use(self, m: Any, time_s: float) -> None:
        if self._repeats(m, m.time_usec):
            self.repeat_time_s = time_s

    def read_raw(self, m: Any, time_s: float) -> None:
        if not self._repeats(m, m.time_boot_ms):
            self._raw_repeats, self._raw_changed_s = 0, time_s
            return
        self._raw_repeats += 1
        if self._raw_repeats >= _RAW_REPEATS and time_s - self._raw_changed_s < _RAW_COUNTS_S:
            self.repeat_time_s = time_s

    def _repeats(self, m: Any, stamp: int) -> bool:
        """A message that a router has delivered twice is no repeat."""
        field = (m.xmag, m.ymag, m.zmag)
        last_stamp, last_field = self._last.get(m.get_type(), (0, _NO_FIELD))
        self._last[m.get_type()] = stamp, field
        return field == last_field != _NO_FIELD and stamp != last_stamp
