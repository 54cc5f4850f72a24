"""One logged signal on its own clock. Loggers write each at another rate, and lose some."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.ndimage import median_filter

from esc_harness.trace import Floats

Flags = NDArray[np.bool_]

BRIDGED_S = 3.0
"""A straight line stands in for a gap up to this long. What lies in a longer one is unknown."""
RESTART_S = 5.0
"""Rows overtake each other by less than this, so a longer step back is a restart."""
_STRAY_S = 5.0
# A state may be logged only when it changes.
_LONGEST_SILENCE_S = 7200.0
_MOST_STRAY_ROWS = 3


@dataclass(frozen=True)
class Series:
    time_s: Floats
    """Strictly rising."""
    values: Floats
    """NaN where the log has a row but no usable value."""

    @classmethod
    def of(cls, time_s: Floats, values: ArrayLike) -> Series:
        with np.errstate(invalid="ignore"):  # damaged bytes can read as a signalling NaN
            numbers = np.asarray(values, np.float64)
        return cls(time_s, np.where(np.isfinite(numbers), numbers, np.nan))

    @classmethod
    def of_angle(cls, time_s: Floats, angle_deg: Floats) -> Series:
        """Without the jumps of a whole turn, so that it can be interpolated."""
        known = cls.of(time_s, angle_deg).known()
        return cls(known.time_s, np.unwrap(known.values, period=360.0))

    def __len__(self) -> int:
        return len(self.time_s)

    @property
    def span_s(self) -> float:
        return float(self.time_s[-1] - self.time_s[0]) if len(self) else 0.0

    @property
    def change_rate_hz(self) -> float | None:
        """How often the value changes, leaving out long gaps."""
        known = self.known()
        steps_s = np.diff(known.time_s[1:][np.diff(known.values) != 0.0])
        usual_s = steps_s[steps_s <= 3.0 * np.median(steps_s)] if len(steps_s) else steps_s
        return 1.0 / float(usual_s.mean()) if len(usual_s) else None

    def known(self) -> Series:
        rows = np.isfinite(self.values)
        return Series(self.time_s[rows], self.values[rows])

    def at(self, time_s: Floats) -> Floats:
        """Interpolated, and NaN inside a long gap or well beyond either end."""
        known = self.known()
        if not len(known):
            return np.full(len(time_s), np.nan)
        edges_s = np.pad(known.time_s, 1)
        edges_s[[0, -1]] = known.time_s[0] - 0.5 * BRIDGED_S, known.time_s[-1] + 0.5 * BRIDGED_S
        after = np.clip(np.searchsorted(edges_s, time_s), 1, len(edges_s) - 1)
        covered = (edges_s[after] - edges_s[after - 1] <= BRIDGED_S) | (edges_s[after] == time_s)
        covered &= (time_s >= edges_s[0]) & (time_s <= edges_s[-1])
        return np.where(covered, np.interp(time_s, known.time_s, known.values), np.nan)

    def held_at(self, time_s: Floats) -> Floats:
        """The latest value, for a state such as the flight mode."""
        latest = np.searchsorted(self.time_s, time_s, side="right") - 1
        return self.values[np.maximum(latest, 0)]

    def integral(self) -> tuple[float, float]:
        """By the trapezoid rule, without the long gaps; and the time that it covers."""
        known = self.known()
        steps_s = np.diff(known.time_s)
        steps_s[steps_s > BRIDGED_S] = 0.0
        return float(steps_s @ (known.values[1:] + known.values[:-1])) / 2, float(steps_s.sum())


def rising_rows(time_s: Floats) -> Flags:
    """The rows to keep so that time rises. One damaged timestamp costs only its own row."""
    if len(time_s) < 3:
        return np.diff(time_s, prepend=-np.inf) > 0.0
    off_s = np.abs(time_s - median_filter(time_s, 5, mode="mirror"))
    rises = np.diff(time_s, prepend=-np.inf, append=np.inf) > 0.0
    sound = off_s < np.where(rises[:-1] & rises[1:], _LONGEST_SILENCE_S, _STRAY_S)
    latest_s = np.maximum.accumulate(np.where(sound, time_s, -np.inf))
    return np.asarray(sound & (time_s > np.concatenate([[-np.inf], latest_s[:-1]])))


def in_step(time_s: Floats) -> Flags:
    """False for a row or two stamped far from their neighbours. A lasting jump is in step."""
    if len(time_s) < 5:
        return np.ones(len(time_s), bool)
    return np.asarray(np.abs(time_s - median_filter(time_s, 5, mode="mirror")) < _STRAY_S)


def restart_rows(time_s: Floats) -> list[int]:
    """The rows at which the clock has started again."""
    rows = np.flatnonzero(in_step(time_s))
    return list(rows[1:][np.diff(time_s[rows]) < -RESTART_S].tolist())


def stray_ends(time_s: Floats) -> Flags:
    """Of rising times, the few at either end that lie far from all the rest.

    A logger begins with each signal's last value, however old, or with one never stamped.
    """
    stray = np.zeros(len(time_s), bool)
    if len(time_s) > 4 * _MOST_STRAY_ROWS:
        steps_s = np.diff(time_s)
        for gap in np.flatnonzero(steps_s > max(_STRAY_S, 10.0 * np.median(steps_s))):
            stray[: gap + 1] |= gap < _MOST_STRAY_ROWS
            stray[gap + 1 :] |= gap >= len(steps_s) - _MOST_STRAY_ROWS
    return stray


def sampled_rows(time_s: Floats) -> Flags:
    """The rows to keep of a signal that is logged at a steady rate."""
    rows = rising_rows(time_s)
    rows[rows] = ~stray_ends(time_s[rows])
    return rows


def stretches(flags: Flags) -> list[tuple[int, int]]:
    """The first and last index of each unbroken run of true flags."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    return list(zip(edges[::2].tolist(), (edges[1::2] - 1).tolist(), strict=True))
