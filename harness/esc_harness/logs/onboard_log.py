"""The log that `esc-onboard fly` writes."""

from __future__ import annotations

import shutil
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from esc_harness.errors import InputError
from esc_harness.logs.content import CSV_LIMIT, content_bytes, open_start
from esc_harness.logs.metering import add_power
from esc_harness.logs.recording import ONBOARD_STATUS, Anchors, Recording
from esc_harness.logs.series import Series, restart_rows, sampled_rows
from esc_harness.trace import Floats, signal_columns
from esc_onboard.flight_log import COLUMNS, LogContents, read_flight_log
from esc_onboard.mission import Phase
from esc_onboard.settings import SafetyLimits, Settings
from esc_onboard.validation import SettingError

MARK = b'# {"esc_onboard_log"'
_YAW_REPEATED_S = 0.5
_HARMLESS_TAIL_BYTES = 1 << 20


def read_onboard_starts(path: Path) -> list[Recording]:
    """The mission's start of the autopilot, and then any other in which the vehicle flew.

    The onboard code goes on logging while the autopilot restarts, as for a change of battery.
    """
    header, lists, damaged_lines = _contents(path)
    if missing := [name for name in COLUMNS if name not in lists]:
        raise InputError(
            f"{path}: the onboard log has no column '{missing[0]}'; give the file as it was written"
        )
    restarts = restart_rows(np.array(lists["time_s"]))
    names = (*COLUMNS, *signal_columns(lists))
    parts = {name: np.split(np.array(lists.pop(name)), restarts) for name in names}
    begun = (n for n, phases in enumerate(parts["phase"]) if (phases != Phase.WAIT).any())
    mission, kept = next(begun, len(restarts)), list[Recording]()
    for number in sorted(range(len(restarts) + 1), key=lambda number: number != mission):
        recording = _recording(path, header, {name: parts[name][number] for name in names})
        recording.part = f"start {number + 1}"
        if number == mission:
            recording.outcome, recording.detail = header.get("outcome"), header.get("detail", "")
        if number == mission or recording.airborne_at(recording.time_s).any():
            kept.append(recording)
    notes = kept[0].notes
    if len(kept) == 1:
        kept[0].part = ""
    if restarts:
        notes.append(
            f"restarts of the autopilot: {len(restarts)}; each start in which the vehicle flew "
            "is a flight of its own"
        )
    if damaged_lines:
        notes.append(f"damaged lines skipped: {damaged_lines}")
    if kept[0].outcome is None:
        notes.append("the onboard log is cut off before the mission's end")
    return kept


def _recording(path: Path, header: dict[str, Any], logged: dict[str, Floats]) -> Recording:
    rows = sampled_rows(logged["time_s"])
    columns = {name: values[rows] for name, values in logged.items()}
    time_s = columns["time_s"]

    recording = Recording([path], "onboard", {}, phase_source="onboard_log")
    signals, notes = recording.signals, recording.notes
    for name in (*ONBOARD_STATUS, *signal_columns(columns), "mode", "armed", "landed"):
        signals[name] = Series.of(time_s, columns[name])
    valid = np.where(columns["position_valid"] > 0, 1.0, np.nan)
    for name in ("north_m", "east_m", "v_north_mps", "v_east_mps"):
        signals[name] = Series.of(time_s, valid * columns[name])
    signals["height_m"] = Series.of(time_s, -columns["down_m"])
    signals["v_up_mps"] = Series.of(time_s, -columns["v_down_mps"])
    signals["measured_battery_pct"] = Series.of(time_s, columns["battery_pct"])
    signals["yaw_deg"] = _fresh_yaw_deg(time_s, columns["yaw_rad"])
    origin_deg = columns["origin_latitude_deg"], columns["origin_longitude_deg"]
    recording.anchors = Anchors.of_origin(time_s, *origin_deg)

    try:
        recording.settings = Settings.from_dict(header.get("settings"))
    except SettingError as error:
        notes.append(f"the settings in the log cannot be read ({error})")
    if recording.settings and recording.settings.path.is_route:
        signals["height_reference_m"] = Series.of(time_s, columns["height_reference_m"])
    limits = recording.settings.safety if recording.settings else SafetyLimits()
    fresh = time_s - columns["power_time_s"] <= limits.power_timeout_s
    add_power(recording, Series.of(time_s, np.where(fresh, columns["power_w"], np.nan)))

    for label, key in (("esc-onboard", "version"), ("Onboard digest", "code_digest")):
        if key in header:
            recording.facts[label] = str(header[key])
    if not rows.all():
        notes.append(f"rows skipped because their time is out of step: {np.count_nonzero(~rows)}")
    return recording


def _contents(path: Path) -> LogContents:
    length = content_bytes(path, CSV_LIMIT)
    with open_start(path, length) as lines:
        for number, line in enumerate(lines, 1):
            if number > 1 and MARK in line:
                raise InputError(
                    f"{path}:{number}: another mission's log begins here; "
                    "give each a file of its own"
                )
    if path.stat().st_size - length < _HARMLESS_TAIL_BYTES:
        return _parsed(path, path)
    # The onboard code's reader takes a path, and would hold the whole tail as one line.
    with tempfile.NamedTemporaryFile() as copy, open_start(path, length) as content:
        shutil.copyfileobj(content, copy)
        copy.flush()
        return _parsed(Path(copy.name), path)


def _parsed(file: Path, named: Path) -> LogContents:
    try:
        return read_flight_log(file)
    except ValueError as error:
        raise InputError(str(error).replace(str(file), str(named))) from None


def _fresh_yaw_deg(time_s: Floats, yaw_rad: Floats) -> Series:
    """Attitude arrives less often than rows are written. Its repeats would lag in every turn."""
    changed_s = np.maximum.accumulate(np.where(np.diff(yaw_rad, prepend=np.inf), time_s, -np.inf))
    rows = (changed_s == time_s) | (time_s - changed_s > _YAW_REPEATED_S)
    return Series.of_angle(time_s[rows], np.degrees(yaw_rad[rows]))
