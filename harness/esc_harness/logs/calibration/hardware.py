"""What the logs show directly, with no fit: the battery, its sensor, and PX4's tuning."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from statistics import median

import numpy as np

from esc_harness.errors import InputError
from esc_harness.logs.recording import Recording
from esc_harness.logs.series import Series
from esc_harness.physics.airframe import Pack
from esc_harness.physics.battery import terminal_voltage_v
from esc_harness.scenario.px4_tuning import Tuning, read_tuning
from esc_harness.scenario.sensors import PowerModule
from esc_harness.trace import Floats

_USUAL_CELLS = (1, 2, 3, 4, 5, 6, 7, 8, 10, 12, 14, 16, 18, 20, 24)
_MOST_MODELLED_CELLS = 14
_NOMINAL_CELL_V = 3.7
# From nearly empty under load, to a high-voltage cell that is full.
_CELL_V = (3.0, 4.4)
_LEAST_CURRENT_SWING = 0.05
_LEAST_DISCHARGE = 0.15
_LEAST_ROWS = 50
_SIMULATED_HZ = 50.0
_FIELD_MODULE = PowerModule()
_LONGEST_FILTER_S = 5.0  # that a scenario takes
_NOTABLE_FILTER_S = 1.0
_BEFORE_PX4S_FILTER = ("ulog", "ulog2csv")


def battery_values(recordings: Sequence[Recording], estimate_capacity: bool) -> dict[str, float]:
    """By their keys in a vehicle file. Each is the median over the logs that show it."""
    packs = [(r, *readings) for r in recordings if (readings := _readings(r))]
    if not packs:
        return {}
    cells = _usual_cells(recordings)
    resistance_ohm = _median(_resistance_ohm(voltage, current_a) for _, voltage, current_a in packs)
    capacity_ah = _median(recording.capacity_ah for recording in recordings)
    if capacity_ah is None and (capacity_wh := _median(r.capacity_wh for r in recordings)):
        capacity_ah = capacity_wh / (_NOMINAL_CELL_V * cells)
    if capacity_ah is None and estimate_capacity and resistance_ohm:
        capacity_ah = _median(_capacity_ah(v, i, cells, resistance_ohm) for _, v, i in packs)
    # The simulated module averages readings at 50 Hz, which calms their noise.
    averaged = math.sqrt(_SIMULATED_HZ / (_rate_hz(recordings) or _FIELD_MODULE.rate_hz))
    current_noise_a = median(_noise(current_a) for _, _, current_a in packs)
    voltage_noise_v = median(_noise(v.values + (resistance_ohm or 0) * i) for _, v, i in packs)
    # A larger pack stands as the largest that is modelled, of the same energy and share of loss.
    more = max(cells / _MOST_MODELLED_CELLS, 1.0)
    values = {
        "battery.cells": min(cells, _MOST_MODELLED_CELLS),
        "battery.capacity_ah": capacity_ah and capacity_ah * more,
        "battery.resistance_ohm": resistance_ohm and resistance_ohm / more**2,
        "battery.voltage_noise_v": min(averaged * voltage_noise_v / more, 1.0),
        "battery.current_noise_a": min(averaged * current_noise_a * more, 10.0),
    }
    return {key: float(f"{value:.3g}") for key, value in values.items() if value}


def power_module(recordings: Sequence[Recording], lag_s: float) -> dict[str, float]:
    """The keys of a scenario's `sensors.power_module` that give the onboard code this lag."""
    rate_hz = _rate_hz(recordings)
    filter_s = max(lag_s - 1.0 / (rate_hz or _FIELD_MODULE.rate_hz), 0.0)
    filter_s = min(filter_s + (_unseen_filter_s(recordings) or 0.0), _LONGEST_FILTER_S)
    return ({"rate_hz": rate_hz} if rate_hz else {}) | {"current_filter_s": round(filter_s, 2)}


def hardware_notes(recordings: Sequence[Recording]) -> Iterator[str]:
    """Where `battery_values` and `power_module` differ from the real thing, or may."""
    if (cells := _usual_cells(recordings)) > _MOST_MODELLED_CELLS:
        yield (
            f"the pack has {cells} cells, and is written as one of {_MOST_MODELLED_CELLS}, the "
            "most that is modelled, with the same energy and the same share of loss"
        )
    filter_s = _unseen_filter_s(recordings)
    if filter_s is None:
        yield (
            "the logs do not show how much PX4 filters this DroneCAN power module, so "
            "current_filter_s leaves that out; with UAVCAN_SUB_BAT 2 on v1.15 or older, add "
            "25 s divided by the module's rate in Hz"
        )
    elif filter_s > _NOTABLE_FILTER_S:
        yield (
            f"PX4 filters the current by {filter_s:.1f} s before the onboard code gets it, and a "
            f"scenario takes up to {_LONGEST_FILTER_S:g} s; set UAVCAN_SUB_BAT to 1 for no filter"
        )
    if filter_s and any(r.kind in ("tlog", "onboard") for r in recordings):
        yield (
            "some logs hold the power before PX4's filter and some after it, and one lag was "
            "fitted to all; give only the ULogs"
        )


def _unseen_filter_s(recordings: Sequence[Recording]) -> float | None:
    """A ULog holds the reading before PX4's own filter, and the onboard code gets it after.

    None if the logs cannot tell how long that filter is.
    """
    unfiltered = [recording for recording in recordings if recording.kind in _BEFORE_PX4S_FILTER]
    if known_s := [each for each in map(_px4_filter_s, unfiltered) if each is not None]:
        return median(known_s)
    return None if any(recording.is_dronecan for recording in unfiltered) else 0.0


def _px4_filter_s(recording: Recording) -> float | None:
    """The version tells, unless it filters a DroneCAN module: that depends on the module's rate."""
    if recording.px4_release:
        usual_s = _FIELD_MODULE.filters_s("{}.{}".format(*recording.px4_release))[0]
        if not (usual_s and recording.is_dronecan):
            return usual_s
    return recording.px4_filter_s


def px4_tuning(recordings: Sequence[Recording]) -> tuple[Tuning, list[str]]:
    """That of the last ULog that has any, and what to know about it."""
    tunings, notes = {}, []
    for file in (recording.files[0] for recording in recordings if recording.kind == "ulog"):
        try:
            tunings[file] = read_tuning(file)
        except InputError as error:
            notes.append(f"PX4's parameters were not taken from {error}")
    if not tunings:
        return Tuning({}, {}), notes
    file, last = tunings.popitem()
    notes = [
        f"PX4's tuning is that of {file}. It is flown with the starting vehicle's inertia, "
        "thrust and motor lag, so correct those if the simulated vehicle wobbles"
    ]
    if changed := {n for t in tunings.values() for n, _ in t.taken.items() ^ last.taken.items()}:
        notes.append(f"the other logs were flown with another {', '.join(sorted(changed))}")
    return last, notes


def _rate_hz(recordings: Sequence[Recording]) -> float | None:
    """PX4's logger and a radio thin the readings out, so only the other logs show their rate."""
    rate_hz = _median(recording.power_rate_hz for recording in recordings)
    return rate_hz and float(np.clip(round(rate_hz, 1), 2.0, _SIMULATED_HZ))


def _readings(recording: Recording) -> tuple[Series, Floats] | None:
    """The voltage, and the current at the same times, from take-off to landing."""
    if "voltage_v" not in recording.signals or "power_w" not in recording.signals:
        return None
    power = recording.signals["power_w"]
    voltage_v = recording.signals["voltage_v"].at(power.time_s)
    rows = recording.airborne_at(power.time_s) & (voltage_v > 0.0) & (power.values > 0.0)
    rows[1:] &= np.diff(power.values) != 0.0  # a logger faster than the sensor repeats it
    if np.count_nonzero(rows) < _LEAST_ROWS:
        return None
    return Series(power.time_s[rows], voltage_v[rows]), power.values[rows] / voltage_v[rows]


def _usual_cells(recordings: Sequence[Recording]) -> int:
    """Zero where no log shows the voltage."""
    counts = [_cells(r, readings[0].values) for r in recordings if (readings := _readings(r))]
    return math.ceil(median(counts)) if counts else 0


def _cells(recording: Recording, voltage_v: Floats) -> int:
    """The autopilot's count if the voltage bears it out, or else the fewest that can give it."""
    top_v = np.percentile(recording.signals["voltage_v"].known().values, 99)
    low_v, high_v = _CELL_V
    if recording.cells and top_v / high_v <= recording.cells <= np.median(voltage_v) / low_v:
        return recording.cells
    fewest = math.ceil(top_v / high_v)
    return next((cells for cells in _USUAL_CELLS if cells >= fewest), fewest)


def _drawn_ah(voltage: Series, current_a: Floats) -> Floats:
    return np.cumsum(current_a * np.diff(voltage.time_s, prepend=voltage.time_s[0])) / 3600.0


def _resistance_ohm(voltage: Series, current_a: Floats) -> float | None:
    """The sag with current, beside the slow fall with the charge drawn."""
    drawn_ah = _drawn_ah(voltage, current_a)
    # Means over ten readings, so that the current's noise does not flatten the slope.
    count = len(current_a) // 10 * 10
    volts, amperes, drawn_ah = (
        values[:count].reshape(-1, 10).mean(axis=1)
        for values in (voltage.values, current_a, drawn_ah)
    )
    if amperes.std() < _LEAST_CURRENT_SWING * amperes.mean():
        return None
    terms = np.column_stack([-amperes, np.vander(drawn_ah / drawn_ah[-1], 3)])
    resistance_ohm = float(np.linalg.lstsq(terms, volts, rcond=None)[0][0])
    # A pack that sagged by less than the least is a power supply; by more, it could not fly.
    sag = resistance_ohm * amperes.mean() / volts.mean()
    return resistance_ohm if 0.002 < sag < 0.25 and resistance_ohm <= 1.0 else None


def _capacity_ah(
    voltage: Series, current_a: Floats, cells: int, resistance_ohm: float
) -> float | None:
    """The size of the simulator's pack whose voltage would fall as this one's did."""
    charges, pack = np.linspace(0.0, 1.0, 11), Pack(float(cells), 1.0, 0.0, 0.0, 0.0)
    at_rest_v = [terminal_voltage_v(pack, charge, 0.0) for charge in charges]
    charge = np.interp(voltage.values + resistance_ohm * current_a, at_rest_v, charges)
    drawn_ah = _drawn_ah(voltage, current_a)
    fall_per_ah = -float(np.polyfit(drawn_ah, charge, 1)[0])
    return 1.0 / fall_per_ah if fall_per_ah * drawn_ah[-1] > _LEAST_DISCHARGE else None


def _noise(readings: Floats) -> float:
    """The standard deviation of white noise, from second differences, which the signal lacks."""
    return 1.48 * float(np.median(np.abs(np.diff(readings, 2)))) / math.sqrt(6.0)


def _median(values: Iterable[float | None]) -> float | None:
    known = [value for value in values if value]
    return median(known) if known else None
