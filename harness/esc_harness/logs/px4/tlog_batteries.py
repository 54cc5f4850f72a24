"""The batteries in a telemetry log, whose 16-bit fields are too small for a large vehicle.

`SYS_STATUS` tells of one battery, and its voltage wraps at 65.5 V. `BATTERY_STATUS` tells of each,
but a radio carries it half as often. Its voltage is a sum: of the first 14 cells, or of parts
that each fit the field. The current of both wraps at 327 A.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from esc_harness.logs.px4.batteries import MOST_PORTS
from esc_harness.logs.px4.tlog_clock import Table
from esc_harness.logs.px4.topic import Fields
from esc_harness.trace import Floats

BATTERY_FIELDS = ("id", "voltage_battery", "current_battery", "parts", "current_consumed", "seq")

_UNKNOWN_MV = 65535
_NO_CURRENT_CA = (-1, -100)
_CLAMPED_CA = 32767
_WRAP_V, _WRAP_A = 65.536, 655.36
# MAVLink 1 has room for ten cells, and MAVLink 2 for fourteen.
_MOST_CELLS = (10, 14)
_TEN_EMPTY_CELLS_V = 30.0
_NEAR_WRAP_V, _JUST_WRAPPED_V = 58.0, 15.0
# What a full pack of 24 cells reads once it has wrapped.
_MOST_WRAPPED_V = 40.0
_LOADED_A, _LARGE_A = 1.0, 100.0
_AGREEING = 0.03


def battery_row(message: Any) -> tuple[float, ...]:
    """The `BATTERY_FIELDS` of a `BATTERY_STATUS`."""
    parts_mv = [mv for mv in (*message.voltages, *message.voltages_ext) if 0 < mv < _UNKNOWN_MV]
    pack = message.id, sum(parts_mv), message.current_battery, len(parts_mv)
    return *pack, message.current_consumed, message.get_seq()


def battery_topics(
    statuses: Table | None, summary: Table | None, is_dronecan: bool
) -> tuple[dict[int, Fields], list[str]]:
    """By MAVLink's battery id, and what their readings cannot tell."""
    if summary:
        summary = _rows(summary, summary["voltage_battery"] != _UNKNOWN_MV)
    overall = _readings(summary) if summary and len(summary["timestamp"]) else None
    ports, notes = {}, list[str]()
    numbers = np.unique(statuses["id"]).astype(int).tolist() if statuses else []
    for number in numbers:
        assert statuses
        own = _rows(statuses, statuses["id"] == number)
        port, parts = _readings(own), int(own["parts"].max())
        if _are_several(own):
            port["current_a"][:] = np.nan
            notes.append(
                f"several batteries send under the id {number}, and cannot be told apart; "
                "give the ULog, and give each module its own battery id"
            )
        elif overall and len(numbers) == 1 and (both := _merged(port, overall, parts)):
            port = both
        elif parts in _MOST_CELLS:
            notes.append(
                f"battery {number} lists {parts} cells, which may be all that MAVLink has room "
                "for; if the pack has more, its power is too low here, so give the ULog"
            )
        # PX4's DroneCAN driver passes the whole pack off as one cell, which wraps.
        if parts == 1 and (is_dronecan or number >= MOST_PORTS):
            notes += _doubt_about_voltage(port)
        ports[number] = port
    if overall and not ports:
        ports[0] = overall
        notes += _doubt_about_voltage(overall)
    for port in ports.values():
        notes += _leave_out_doubtful_current(port)
    return dict(ports), notes


def _rows(table: Table, rows: Any) -> Table:
    return {name: values[rows] for name, values in table.items()}


def _readings(table: Table) -> Table:
    """In volts and amperes. Readings on both sides of a field's end show that it wrapped."""
    voltage_v, current_ca = table["voltage_battery"] / 1e3, table["current_battery"]
    current_a = np.where(np.isin(current_ca, _NO_CURRENT_CA), np.nan, current_ca / 1e2)
    if (current_a > _LARGE_A).any():
        current_a[current_a < -0.1 * _LARGE_A] += _WRAP_A
    loaded = current_a > _LOADED_A
    if (voltage_v[loaded] > _NEAR_WRAP_V).any():
        voltage_v[loaded & (voltage_v > 0.0) & (voltage_v < _JUST_WRAPPED_V)] += _WRAP_V
    return {"timestamp": table["timestamp"], "voltage_v": voltage_v, "current_a": current_a}


def _merged(port: Table, overall: Table, parts: int) -> Table | None:
    """The readings of both messages, or None unless their voltages bear each other out."""
    listed_v = np.interp(overall["timestamp"], port["timestamp"], port["voltage_v"])
    # A pack has at least the voltage of its listed cells.
    wraps = np.ceil((0.8 * listed_v - overall["voltage_v"]) / _WRAP_V).clip(0.0)
    pack_v = overall["voltage_v"] + _WRAP_V * wraps * (listed_v > _TEN_EMPTY_CELLS_V)
    if not (known := listed_v > 0.0).any():
        return overall
    ratio = float(np.median(pack_v[known] / listed_v[known]))
    if parts in _MOST_CELLS and ratio > 1.0 + _AGREEING:
        port = port | {"voltage_v": ratio * port["voltage_v"]}
    elif abs(ratio - 1.0) > _AGREEING:
        return None
    if len(port["timestamp"]) > 2 * len(pack_v):
        return port
    both = {name: np.append(port[name], v) for name, v in (overall | {"voltage_v": pack_v}).items()}
    return _rows(both, np.argsort(both["timestamp"], kind="stable"))


def _are_several(table: Table) -> bool:
    """PX4 sends its batteries back to back, and one battery's count of charge never falls."""
    back_to_back = np.count_nonzero(np.diff(table["seq"]) % 256 == 1)
    falling = np.count_nonzero(np.diff(table["current_consumed"]) < 0)
    return bool(min(back_to_back, falling) > max(0.2 * len(table["seq"]), 2))


def _doubt_about_voltage(port: Table) -> list[str]:
    voltage_v: Floats = port["voltage_v"][port["voltage_v"] > 0.0]
    if not len(voltage_v) or voltage_v.max() > _MOST_WRAPPED_V:
        return []
    return [
        f"the battery reads {np.median(voltage_v):.1f} V in a field that wraps at {_WRAP_V:.1f} V; "
        f"if the pack really has {np.median(voltage_v) + _WRAP_V:.0f} V, give the ULog"
    ]


def _leave_out_doubtful_current(port: Table) -> list[str]:
    """A current that is only ever far below zero has wrapped, or else its sensor is reversed."""
    current_a = port["current_a"]
    doubtful = current_a == _CLAMPED_CA / 1e2
    if np.count_nonzero(current_a < -_LARGE_A) > 1:
        doubtful |= current_a < 0.0
    if not doubtful.any():
        return []
    current_a[doubtful] = np.nan
    return [
        f"current readings left out: {np.count_nonzero(doubtful)}, which may lie beyond the "
        f"{_CLAMPED_CA // 100} A that MAVLink can carry; give the ULog"
    ]
