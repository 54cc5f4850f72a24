"""Tells from PX4's own log whether it saw a failure, or took over for the simulation's reasons."""

from __future__ import annotations

import contextlib
import io
from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from pyulog import ULog

from esc_harness.scenario.schema import Scenario

_OFFBOARD = 14  # vehicle_status.nav_state
# PX4 publishes the flags and the status apart, and may act on a flag that has just cleared.
_FLAGS_WITHIN_US = 500_000
# Parts of the names in `failsafe_flags`, which differ a little from version to version.
_FAILURES = {
    "fd_critical_failure": "attitude failure (FD_FAIL_P or FD_FAIL_R)",
    "fd_alt_loss": "failure to hold its height (FD_ALT_LOSS)",
}
_EARNED_BY_FLYING = (
    *("battery_warning", "geofence_breached", "wind_limit", "flight_time_limit"),
    *("position_accuracy_low", *_FAILURES),
)
# Raised throughout every flight, so they are named only if nothing else is.
_STANDING = {
    *("auto_mission_missing", "gcs_connection_lost", "manual_control_signal_lost"),
    "remote_id_unhealthy",
}
_NO_SETPOINTS = "offboard_control_signal_lost"


def unearned_failsafe(ulog: Path, scenario: Scenario) -> str | None:
    """The first failsafe that neither the scenario nor the controller caused, in words."""
    topics = _topics(ulog)
    return find_unearned(*topics, scenario) if topics else None


def detected_failures(ulog: Path) -> list[str]:
    """What PX4's failure detector raised, in words, whether or not PX4 was set to act on it."""
    flags = topics[1] if (topics := _topics(ulog)) else {}
    return [
        f"PX4's {words} at {flags['timestamp'][np.argmax(flags[name])] / 1e6:.1f} s of its clock"
        for name, words in _FAILURES.items()
        if np.any(flags.get(name))
    ]


@lru_cache(maxsize=1)  # both questions are asked of each flight's log
def _read_topics(ulog: Path, _modified_ns: int) -> dict[str, Any]:
    # pyulog prints a line about the last record, which PX4's end cut off.
    with contextlib.redirect_stdout(io.StringIO()):
        log = ULog(str(ulog), ["vehicle_status", "failsafe_flags"])
    return {topic.name: topic.data for topic in log.data_list}


def _topics(ulog: Path) -> tuple[Mapping[str, Any], Mapping[str, Any]] | None:
    """The vehicle's status and its failsafe flags."""
    topics = _read_topics(ulog, ulog.stat().st_mtime_ns)
    return (topics["vehicle_status"], topics["failsafe_flags"]) if len(topics) == 2 else None


def find_unearned(
    status: Mapping[str, Any], flags: Mapping[str, Any], scenario: Scenario
) -> str | None:
    earned = [*_EARNED_BY_FLYING, *(part for event in scenario.events for part in event.explains)]
    intended = status["nav_state_user_intention"]
    overruled = (status["failsafe"] > 0) & (status["nav_state"] != intended)
    for row in np.flatnonzero(overruled & ~np.concatenate([[False], overruled[:-1]])):
        time_us = int(status["timestamp"][row])
        raised = _raised(flags, time_us)
        causes = raised - _STANDING - {_NO_SETPOINTS}
        # PX4 also takes its setpoints for lost when it has no position to fly them with.
        silence = intended[row] == _OFFBOARD and _NO_SETPOINTS in raised and not causes
        if not (silence or any(part in name for name in causes for part in earned)):
            reasons = ", ".join(sorted(causes or raised & _STANDING))
            return f"its failsafe took over at {time_us / 1e6:.1f} s, for: {reasons}"
    return None


def _raised(flags: Mapping[str, Any], time_us: int) -> set[str]:
    stamps_us = flags["timestamp"].astype(np.int64)
    first, last = np.searchsorted(stamps_us, [time_us - _FLAGS_WITHIN_US, time_us], side="right")
    rows = slice(max(first - 1, 0), last + 1)
    return {
        name
        for name, values in flags.items()
        if not name.startswith(("timestamp", "mode_req_", "_padding")) and values[rows].any()
    }
