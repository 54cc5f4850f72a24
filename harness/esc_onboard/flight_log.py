"""The onboard flight log: CSV rows, with JSON notes on lines that start with '#'.

It is only ever appended to, and synced every second, so a power cut costs the last second. A
thread does the writing, so a slow or full disk never delays a setpoint.
"""

from __future__ import annotations

import json
import logging
import os
import threading
from collections import deque
from pathlib import Path
from typing import Any, NamedTuple

from esc_onboard.mission import Status
from esc_onboard.signals import Signals
from esc_onboard.telemetry import Telemetry

_logger = logging.getLogger(__name__)

FORMAT = 1
COLUMNS = (*Telemetry._fields, *Status._fields[1:])

_FORMATS = {"time_s": "%.3f", "origin_latitude_deg": "%.7f", "origin_longitude_deg": "%.7f"}
_SYNC_INTERVAL_S = 1.0
_MAX_BACKLOG_LINES = 100_000


class FlightLog:
    """Writes a new log; an existing file is never overwritten."""

    def __init__(self, path: Path, header: dict[str, Any], signals: Signals | None = None) -> None:
        """`signals` are the controller's, which each row takes as they then are."""
        self._file = open(path, "xb", buffering=0)  # noqa: SIM115 - close() closes it
        self._backlog: deque[str] = deque()
        self._unwritten = b""
        self._failing = False
        self._closing = threading.Event()
        self.note({"esc_onboard_log": FORMAT, **header})
        self._signals = signals or Signals(None)
        columns = (*COLUMNS, *self._signals.columns)
        self._row = ",".join(_FORMATS.get(name, "%.8g") for name in columns) + "\n"
        self._backlog.append(",".join(columns) + "\n")
        self._thread = threading.Thread(target=self._write_until_closed, args=(path,), daemon=True)
        self._thread.start()

    def record(self, telemetry: Telemetry, status: Status) -> None:
        if len(self._backlog) < _MAX_BACKLOG_LINES:
            self._backlog.append(self._row % (*telemetry, *status[1:], *self._signals.values))

    def note(self, facts: dict[str, Any]) -> None:
        self._backlog.append(f"# {json.dumps(facts)}\n")

    def close(self) -> None:
        self._closing.set()
        self._thread.join()
        self._file.close()

    def _write_until_closed(self, path: Path) -> None:
        self._write_backlog()
        _sync_folder(path.parent)
        while not self._closing.wait(_SYNC_INTERVAL_S):
            self._write_backlog()
        self._write_backlog()

    def _write_backlog(self) -> None:
        try:
            while self._unwritten or self._backlog:
                if not self._unwritten:
                    lines = [self._backlog.popleft() for _ in range(len(self._backlog))]
                    self._unwritten = "".join(lines).encode()
                # What a full disk did not take is kept, so no line is torn if room returns.
                self._unwritten = self._unwritten[self._file.write(self._unwritten) :]
            os.fsync(self._file.fileno())
            self._failing = False
        except OSError as error:
            if not self._failing:
                _logger.warning("cannot write the flight log (%s); flying on", error.strerror)
            self._failing = True


def _sync_folder(folder: Path) -> None:
    """Make the file's name survive a power cut too."""
    try:
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
    except OSError as error:
        _logger.debug("cannot sync %s: %s", folder, error)


class LogContents(NamedTuple):
    """A flight log read back."""

    notes: dict[str, Any]
    """The header and every later note, merged: `settings`, `outcome`, `detail` and so on."""
    columns: dict[str, list[float]]
    damaged_lines: int


def read_flight_log(path: Path) -> LogContents:
    """Read a log, skipping what a power cut tore. Raises ValueError if it is not one."""
    notes: dict[str, Any] = {}
    columns: dict[str, list[float]] = {}
    damaged = 0
    with open(path, encoding="utf-8-sig", errors="replace") as lines:
        for line in lines:
            try:
                if not line.endswith("\n"):
                    damaged += 1
                elif line.startswith("#"):
                    notes.update(json.loads(line[1:]))
                elif not columns:
                    columns = {name: [] for name in line.strip().split(",")}
                else:
                    _append_row(columns, line)
            except (ValueError, TypeError):
                damaged += 1
            if "esc_onboard_log" not in notes:
                break
    version = notes.get("esc_onboard_log")
    if not isinstance(version, int):
        raise ValueError(f"{path} is not an esc-onboard flight log")
    if version > FORMAT:
        raise ValueError(f"{path} has log format {version}; upgrade to read it")
    rows = len(columns.get("time_s", ()))
    added_since = {**Telemetry._field_defaults, **Status._field_defaults}
    for name, default in added_since.items():  # an older log lacks these
        columns.setdefault(name, [float(default)] * rows)
    return LogContents(notes, columns, damaged)


def _append_row(columns: dict[str, list[float]], line: str) -> None:
    values = [float(cell) for cell in line.split(",")]
    if len(values) != len(columns):
        raise ValueError("the row is torn")
    for column, value in zip(columns.values(), values):
        column.append(value)
