"""When each message of a telemetry log was sent, and in which start of the autopilot.

The autopilot's clock is steady, but only some messages carry it, and it starts again at each
boot. The ground station's clock is on every message, but may be set at any moment. The order of
the messages in the file is what ties the two together.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from esc_harness.logs.series import BRIDGED_S, RESTART_S, in_step
from esc_harness.trace import Floats

Table = dict[str, Floats]
"""Messages of one kind: their fields, `order` in the file and `arrived_s`."""

_WRAP_S = 2**32 / 1e3  # of `time_boot_ms`, after 49.7 days
# The stamps of two kinds of message, sent one after the other, differ by less.
_OVERTAKING_S = 0.5
# No link holds messages back for longer.
_LONGEST_DELAY_S = 60.0
_MOST_INSTANT_RESTARTS = 10


class SharedSystemIdError(Exception):
    """Two autopilots' clocks take turns under one system id."""


class Clock:
    """One vehicle's time, from its messages that carry a fresh `time_boot_ms`."""

    def __init__(self, timed: list[Table]) -> None:
        order, arrived_s, boot_ms = (
            np.concatenate([table[name] for table in timed])
            for name in ("order", "arrived_s", "time_boot_ms")
        )
        rows = np.argsort(order)
        time_s = np.unwrap(boot_ms[rows] / 1e3, period=_WRAP_S)
        instant = (np.diff(time_s) < -RESTART_S) & (np.abs(np.diff(arrived_s[rows])) < 1.0)
        if np.count_nonzero(instant) > _MOST_INSTANT_RESTARTS:
            raise SharedSystemIdError
        # A stream begins with its last value, however old.
        fresh = in_step(time_s)
        rows, time_s = rows[fresh], time_s[fresh]
        self._order, self._arrived_s = order[rows], arrived_s[rows]
        restarts = _restarts(time_s, boot_ms[rows] / 1e3, self._arrived_s)
        self._boot = np.cumsum(np.append(False, restarts))
        each_boot_s = np.split(time_s, np.flatnonzero(restarts) + 1)
        self._time_s = np.concatenate(
            [
                np.maximum.accumulate(own_s) - _WRAP_S * (own_s[0] // _WRAP_S)
                for own_s in each_boot_s
            ]
        )
        self.boot_count = len(each_boot_s)

    def by_boot(self, table: Table) -> Iterator[Table]:
        """The rows of each start, with a `timestamp` in microseconds of the autopilot's time."""
        boot, time_s = self._placed(table["order"], table["arrived_s"])
        if "time_boot_ms" in table:
            own_s = table["time_boot_ms"] / 1e3
            time_s = own_s + _WRAP_S * np.rint((time_s - own_s) / _WRAP_S)
        for number in range(self.boot_count):
            rows = boot == number if self.boot_count > 1 else np.s_[:]
            yield {name: v[rows] for name, v in (table | {"timestamp": 1e6 * time_s}).items()}

    def station_steps_s(self, boot: int) -> Floats:
        """By how much the ground station's clock jumped, each time that it did in this start."""
        own = self._boot == boot
        behind_s = self._arrived_s[own] - self._time_s[own]
        steps_s = np.diff(behind_s[in_step(behind_s)])
        return np.asarray(steps_s[np.abs(steps_s) > RESTART_S])

    def _placed(self, order: Floats, arrived_s: Floats) -> tuple[NDArray[np.intp], Floats]:
        """Each message is timed from the neighbour that arrived nearest to it.

        It was sent between its two neighbours, whatever the ground station's clock says.
        """
        later = np.searchsorted(self._order, order)
        before, after = np.maximum(later - 1, 0), np.minimum(later, len(self._order) - 1)
        since_s, until_s = (np.abs(arrived_s - self._arrived_s[rows]) for rows in (before, after))
        nearest = np.where(since_s <= until_s, before, after)
        time_s = self._time_s[nearest] + arrived_s - self._arrived_s[nearest]
        between = (before < after) & (self._boot[before] == self._boot[after])
        bounded_s = np.clip(time_s, self._time_s[before], self._time_s[after])
        return self._boot[nearest], np.where(between, bounded_s, time_s)


def _restarts(time_s: Floats, uptime_s: Floats, arrived_s: Floats) -> NDArray[np.bool_]:
    """For each step, whether the autopilot was switched on again within it.

    A later start may be first heard at a greater uptime than the earlier one reached. Then the
    silence is longer than the autopilot's clock says, and long enough for all of that uptime.
    """
    steps_s, waited_s = np.diff(time_s), np.diff(arrived_s)
    broken = (steps_s < -_OVERTAKING_S) | (steps_s > BRIDGED_S)
    had_time = (waited_s - steps_s > RESTART_S) & (uptime_s[1:] < waited_s + RESTART_S)
    out_of_order = steps_s - waited_s > _LONGEST_DELAY_S
    return np.asarray((steps_s < -RESTART_S) | (broken & (had_time | out_of_order)))
