"""One flight leaves several logs. They are found by time and place, and made one recording."""

from __future__ import annotations

import numpy as np

from esc_harness.logs.recording import Recording
from esc_harness.trace import Floats

# Each holds the same estimate on the same clock, so they agree far better than two flights do.
_SAME_PLACE_M = 0.3
_LEAST_OVERLAP_ROWS = 50
_FULLER_KINDS = {"ulog2csv": ("ulog",), "tlog": ("ulog", "ulog2csv", "onboard")}
_REPEATED_SHARE = 0.8


def one_for_each_flight(recordings: list[Recording]) -> list[Recording]:
    recordings = [r for r in recordings if not _is_repeated(r, recordings)]
    spare = [recording for recording in recordings if recording.kind == "onboard"]
    taken = []
    for recording in recordings:
        if recording.kind not in ("ulog", "ulog2csv") or not spare:
            continue
        apart_m = [_mostly_within_m(recording, onboard) for onboard in spare]
        if min(apart_m) > _SAME_PLACE_M:
            recording.notes.append("no onboard log given with it is of the same flight")
            continue
        onboard = spare.pop(int(np.argmin(apart_m)))
        taken.append(id(onboard))
        _take_mission(recording, onboard)
    return [recording for recording in recordings if id(recording) not in taken]


def _take_mission(recording: Recording, onboard: Recording) -> None:
    recording.files += onboard.files
    recording.signals |= {n: onboard.signals[n] for n in onboard.from_the_mission}
    recording.anchors = recording.anchors or onboard.anchors  # they share the local frame
    recording.power_rate_hz = onboard.power_rate_hz
    recording.facts |= onboard.facts
    recording.phase_source, recording.settings = onboard.phase_source, onboard.settings
    recording.outcome, recording.detail = onboard.outcome, onboard.detail


def _is_repeated(recording: Recording, among: list[Recording]) -> bool:
    """Whether fuller logs hold its flying. If so, they get a note of it."""
    fuller = [r for r in among if r.kind in _FULLER_KINDS.get(recording.kind, ())]
    same = [r for r in fuller if _mostly_within_m(r, recording) <= _SAME_PLACE_M]
    held = np.any([np.isfinite(_apart_m(r, recording)) for r in same], axis=0)
    if not same or held.mean() < _REPEATED_SHARE:
        return False
    for other in same:
        other.notes.append(f"{recording.name} holds the same flight, and was left out")
    return True


def _mostly_within_m(first: Recording, second: Recording) -> float:
    apart_m = _apart_m(first, second)
    apart_m = apart_m[np.isfinite(apart_m)]
    return float(np.percentile(apart_m, 90)) if len(apart_m) >= _LEAST_OVERLAP_ROWS else np.inf


def _apart_m(first: Recording, second: Recording) -> Floats:
    """For each row at which the second is in the air."""
    time_s = second.time_s[second.airborne_at(second.time_s)]
    if "north_m" not in first.signals or "north_m" not in second.signals:
        return np.full(len(time_s), np.nan)
    north_m, east_m = (
        first.signals[name].at(time_s) - second.signals[name].at(time_s)
        for name in ("north_m", "east_m")
    )
    return np.asarray(np.hypot(north_m, east_m))
