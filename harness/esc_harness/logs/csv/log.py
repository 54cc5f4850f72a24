"""Any logger's CSV, read through a mapping and turned into north-east-down."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from esc_harness.errors import InputError
from esc_harness.logs.csv import cells
from esc_harness.logs.csv.frame_check import wrong_frame, wrong_scale
from esc_harness.logs.csv.mapping import CsvMapping, Reading
from esc_harness.logs.csv.motion import Columns, motion_signals, vectors_of
from esc_harness.logs.csv.table import Table, read_table
from esc_harness.logs.metering import add_power, sensed_power_w
from esc_harness.logs.recording import Recording
from esc_harness.logs.series import BRIDGED_S, Series, stray_ends
from esc_harness.trace import Floats

_SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
_FASTEST_MPS = 100.0
# Above any multicopter's volts or amperes, and below its millivolts or milliamperes.
_MOST_READING = 1000.0
_COUNTER_TICKS = 2.0**32
# A logger that merges several sensors writes rows a little out of order.
_JITTER_S = 1.0


def read_csv_log(path: Path, mapping: CsvMapping) -> Recording:
    columns, notes = _columns(path, mapping)
    recording = Recording([path], "csv", {}, notes)
    _check_units(path, mapping, *vectors_of(columns, mapping.velocity), columns)
    if mapping.attitude and mapping.velocity.is_of_the_body:
        if not mapping.attitude.has_tilt:
            notes.append("no pitch or roll is mapped, so the body frame is taken as level")
        elif len(mapping.velocity.columns) == 2:
            raise InputError(f"{path}: a tilted body's velocity needs all three columns")
    recording.signals |= motion_signals(columns, mapping)
    _add_power(recording, mapping, columns)
    recording.wrong_frame = wrong_frame(recording, columns, mapping) or wrong_scale(recording)
    if recording.wrong_frame:
        notes.append(recording.wrong_frame)
    return recording


def _columns(path: Path, mapping: CsvMapping) -> tuple[Columns, list[str]]:
    """The numbers, and what was left out. The text, ten times their size, is let go."""
    table = _without_units_row(read_table(path, mapping.columns, mapping.encoding))
    decimal = mapping.decimal or cells.decimal_mark(table, mapping.columns)
    notes = ["the last line is cut short, and was left out"] if table.torn else []
    time_s = _time_s(table, mapping, decimal)
    columns = {
        name: _in_order(time_s, cells.numbers(table, name, decimal)) for name in mapping.columns[1:]
    }
    if untimed := np.count_nonzero(np.isnan(time_s)):
        notes.append(f"rows left out for lack of a time: {untimed}")
    return columns, notes


def _without_units_row(table: Table) -> Table:
    first = [column[0] for column in table.cells.values() if column]
    if first and not any(cell.lstrip("-+.,")[:1].isdigit() for cell in first):
        table.drop(0)
    return table


def _time_s(table: Table, mapping: CsvMapping, decimal: str) -> Floats:
    name = mapping.time.column
    if cells.is_clock(table, name):
        time_s = cells.clock_seconds(table, name)
    else:
        time_s = cells.numbers(table, name, decimal) * _SECONDS[mapping.time.unit]
    time_s[np.isinf(time_s)] = np.nan
    rows = np.flatnonzero(np.isfinite(time_s))
    if len(rows) < 2:
        raise InputError(f"{table.path}: fewer than two rows have a time in '{name}'")
    if mapping.time.unit in ("ms", "us") and not cells.is_clock(table, name):
        # A microcontroller counts these in 32 bits, which microseconds fill in 72 minutes.
        wrap_s = _COUNTER_TICKS * _SECONDS[mapping.time.unit]
        wrapped = np.abs(np.diff(time_s[rows]) + wrap_s) < BRIDGED_S
        time_s[rows[1:]] += wrap_s * np.cumsum(wrapped)
    steps_s = np.diff(time_s[rows])
    # Newest first is fine. Both ways is two flights in one file, or a clock that was reset.
    direction = np.sign(np.sign(steps_s).sum())
    against = np.flatnonzero(direction * steps_s < -_JITTER_S)
    if len(against):
        problem = "jumps back in time; sort the rows, or give each flight a file of its own"
        raise table.refuse(name, rows[against[0] + 1], problem)
    times_s = np.unique(time_s[rows])
    time_s[np.isin(time_s, times_s[stray_ends(times_s)])] = np.nan
    return time_s


def _in_order(time_s: Floats, values: Floats) -> Series:
    """The cells that are filled, by time. Those that share a time are one sample: the first."""
    filled = np.isfinite(time_s) & np.isfinite(values)
    unique_s, first = np.unique(time_s[filled], return_index=True)
    return Series(unique_s, values[filled][first])


def _check_units(
    path: Path, mapping: CsvMapping, time_s: Floats, velocity: Floats, columns: Columns
) -> None:
    if len(time_s) < 2:
        name = mapping.velocity.columns[0]
        raise InputError(f"{path}: '{name}' has a value at fewer than two different times")
    if (step_s := np.median(np.diff(time_s))) > BRIDGED_S:
        raise InputError(
            f"{path}: rows are {step_s:g} s apart, too far to follow a flight; "
            f"is '{mapping.time.column}' in '{mapping.time.unit}'? Set time.unit in the mapping"
        )
    if np.mean(np.linalg.norm(velocity, axis=1) > _FASTEST_MPS) > 0.05:
        raise InputError(
            f"{path}: speeds pass {_FASTEST_MPS:g} m/s; set velocity.scale in the mapping"
        )
    for key, unit in (("voltage", "V"), ("current", "A")):
        reading = getattr(mapping, key)
        sizes = np.abs(reading.scale * columns[reading.column].values) if reading else ()
        if len(sizes) and (usual := np.percentile(sizes, 75)) > _MOST_READING:
            raise InputError(
                f"{path}: '{reading.column}' reads {usual:,.0f} {unit}; "
                f"set {key}.scale in the mapping, such as 0.001 for m{unit}"
            )
    attitude = mapping.attitude
    if attitude and attitude.yaw and attitude.unit == "rad":
        turns_rad = np.abs(np.diff(np.unwrap(columns[attitude.yaw].values)))
        if np.abs(columns[attitude.yaw].values).max(initial=0) > 7 and turns_rad.mean() > 0.3:
            raise InputError(f"{path}: '{attitude.yaw}' looks like degrees; set attitude.unit: deg")


def _add_power(recording: Recording, mapping: CsvMapping, columns: Columns) -> None:
    def scaled(reading: Reading) -> Series:
        column = columns[reading.column]
        return Series(column.time_s, reading.scale * column.values)

    if mapping.voltage:
        recording.signals["voltage_v"] = scaled(mapping.voltage)
    reading = mapping.power or mapping.current
    if reading is None:
        recording.notes.append("no battery data is mapped, so no power or energy")
        return
    sensed = scaled(reading)
    if mapping.current:
        voltage_v = recording.signals["voltage_v"].at(sensed.time_s)
        sensed = Series(sensed.time_s, sensed_power_w(voltage_v, sensed.values))
    add_power(
        recording, sensed, f"if '{reading.column}' is negative in discharge, negate its scale"
    )
