"""From files to recordings: tells the formats apart, and joins the two logs of one flight."""

from __future__ import annotations

import codecs
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from esc_harness.errors import InputError
from esc_harness.logs import onboard_log, ulog
from esc_harness.logs.csv_log import read_csv_log
from esc_harness.logs.csv_mapping import CsvMapping
from esc_harness.logs.recording import ONBOARD_STATUS, Recording

# Both logs hold the same estimate on the same clock, so they agree far better than two flights do.
_SAME_PLACE_M = 0.3
_LEAST_OVERLAP_ROWS = 50


def read_logs(
    paths: Iterable[Path], mapping: CsvMapping | None = None, battery: str | None = None
) -> tuple[list[Recording], list[str]]:
    """One recording for each flight, and the problem with each file that cannot be read."""
    if not (battery in (None, ulog.ALL_BATTERIES) or str(battery).isdecimal()):
        raise InputError(f"--battery {battery}: give an instance's number, or all")
    recordings, problems = [], list[str]()
    for path in {path.resolve(): path for path in paths}.values():
        try:
            recordings.append(read_log(path, mapping, battery))
        except InputError as error:
            problems += error.problems
    return _joined(recordings), problems


def read_log(
    path: Path, mapping: CsvMapping | None = None, battery: str | None = None
) -> Recording:
    """The format is told by the contents, not by the name."""
    try:
        with path.open("rb") as file:
            start = file.read(64)
        if start.startswith(ulog.MAGIC):
            recording = ulog.read_ulog(path, battery)
        elif start.removeprefix(codecs.BOM_UTF8).startswith(onboard_log.MARK):
            recording = onboard_log.read_onboard_log(path)
        elif not start:
            raise InputError(f"{path}: the file is empty")
        elif mapping:
            recording = read_csv_log(path, mapping)
        else:
            raise InputError(
                f"{path}: neither a ULog nor an onboard log as it was written; "
                "for other CSV, give --mapping FILE (see docs/flight-logs.md)"
            )
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; give a log file") from None
    if not len(recording.time_s):
        raise InputError(f"{path}: holds neither velocity nor power; was it cut off at the start?")
    return recording


def _joined(recordings: list[Recording]) -> list[Recording]:
    """A ULog takes the mission's status from the onboard log of the same flight."""
    spare = [recording for recording in recordings if recording.kind == "onboard"]
    taken = []
    for recording in recordings:
        if recording.kind != "ulog" or not spare:
            continue
        apart_m = [_apart_m(recording, onboard) for onboard in spare]
        if min(apart_m) > _SAME_PLACE_M:
            recording.notes.append("no onboard log given with it is of the same flight")
            continue
        onboard = spare.pop(int(np.argmin(apart_m)))
        taken.append(id(onboard))
        recording.files += onboard.files
        recording.signals |= {name: onboard.signals[name] for name in ONBOARD_STATUS}
        recording.facts |= onboard.facts
        recording.phase_source, recording.settings = onboard.phase_source, onboard.settings
        recording.outcome, recording.detail = onboard.outcome, onboard.detail
    return [recording for recording in recordings if id(recording) not in taken]


def _apart_m(autopilot: Recording, onboard: Recording) -> float:
    if "north_m" not in autopilot.signals:
        return np.inf
    time_s = onboard.time_s[onboard.signals["landed"].values == 0.0]
    north_m, east_m = (
        autopilot.signals[name].at(time_s) - onboard.signals[name].at(time_s)
        for name in ("north_m", "east_m")
    )
    apart_m = np.hypot(north_m, east_m)
    apart_m = apart_m[np.isfinite(apart_m)]
    return float(np.percentile(apart_m, 90)) if len(apart_m) >= _LEAST_OVERLAP_ROWS else np.inf
