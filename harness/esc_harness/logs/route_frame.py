"""Moves a logged track from the autopilot's local frame into a route's.

The local origin is wherever PX4 was switched on. A route's heights count from the take-off
point, and a plan's north and east from its home on the earth.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from esc_harness.logs.recording import Recording
from esc_harness.logs.series import Series, stretches
from esc_harness.physics.earth import north_east_m
from esc_onboard.settings import PathSettings

# Without a land detector, a flight is seen to begin only once the vehicle is climbing.
_STILL_STANDING_S = 1.0


def in_route_frame(recording: Recording, path: PathSettings) -> Recording:
    """A copy, with a note of whatever had to be assumed."""
    moved = replace(recording, signals=dict(recording.signals), notes=list(recording.notes))
    if path.home_deg and "north_m" in moved.signals:
        _count_from_home(moved, path.home_deg)
    if len(moved.signals.get("height_m", ())):
        _count_from_take_off(moved)
    return moved


def _count_from_home(recording: Recording, home_deg: tuple[float, float]) -> None:
    if not (anchors := recording.anchors):
        recording.notes.append(
            "the log does not say where on Earth it was flown, so its position is taken to count "
            "from the route's home"
        )
        return
    from_home_m = np.array([north_east_m(a, b, home_deg) for a, b in anchors.place_deg.tolist()])
    for name, shift_m in zip(("north_m", "east_m"), (from_home_m - anchors.local_m).T, strict=True):
        _shift(recording, name, Series(anchors.time_s, shift_m))


def _count_from_take_off(recording: Recording) -> None:
    """Each flight from its own, since the estimate drifts while the vehicle stands."""
    time_s = recording.time_s
    firsts = np.array([first for first, _ in stretches(recording.airborne_at(time_s))], int)
    standing_s = np.maximum(time_s[firsts] - _STILL_STANDING_S, time_s[0])
    ground_m = np.where(firsts > 0, recording.signals["height_m"].at(standing_s), np.nan)
    if np.isnan(ground_m).any():
        recording.notes.append(
            "the log lacks the height of the take-off, so heights count from the autopilot's origin"
        )
    if len(firsts):
        _shift(recording, "height_m", Series(standing_s, -np.nan_to_num(ground_m)))


def _shift(recording: Recording, name: str, by_m: Series) -> None:
    logged = recording.signals[name]
    recording.signals[name] = Series(logged.time_s, logged.values + by_m.held_at(logged.time_s))
