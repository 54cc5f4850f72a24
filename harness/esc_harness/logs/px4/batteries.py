"""Which of the autopilot's battery ports fed the vehicle, and with what power."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from scipy.signal import lfilter

from esc_harness.errors import InputError
from esc_harness.logs.metering import Metered, metered, sensed_power_w
from esc_harness.logs.px4.topic import Topic
from esc_harness.logs.recording import Recording
from esc_harness.logs.series import Flags, Series
from esc_harness.trace import Floats

ALL_BATTERIES = "all"
MOST_PORTS = 4
"""PX4 counts its own batteries from 1 to this. A higher id is a DroneCAN node's."""

# Below this PX4 itself takes a port to be empty.
_LEAST_PACK_V = 2.1
_FILTERS_S = np.geomspace(0.05, 20.0, 121)
_FILTER_STEP_S = 0.05
_FILTER_SEEN_FOR_S = 600.0


def add_batteries(recording: Recording, ports: Mapping[int, Topic], choice: str | None) -> None:
    if not ports:
        recording.notes.append("no battery data, so no power or energy")
        return
    meters = {number: _metered(recording, ports[number]) for number in sorted(ports)}
    recording.battery_energy_wh = {number: meter.energy_wh for number, meter in meters.items()}
    chosen = _chosen(recording, ports, meters, choice)
    if len(ports) > 1:
        each = ", ".join(
            f"{number}: " + (meter.lack or f"{meter.energy_wh:.3g} Wh")
            for number, meter in meters.items()
        )
        recording.notes.append(
            f"{len(ports)} batteries ({each}); power and energy are of "
            f"{' + '.join(map(str, chosen))}. Choose with --battery N, or --battery all"
        )
    recording.notes += [note for number in chosen for note in meters[number].notes]
    first = ports[chosen[0]]
    voltage_v = np.where(_connected(first), _voltage_v(first), np.nan)
    recording.signals["voltage_v"] = first.series(voltage_v)
    remaining = first.get("remaining")  # -1 where PX4 does not know
    charge_pct = np.where(_connected(first) & (remaining >= 0.0), 100.0 * remaining, np.nan)
    recording.signals["measured_battery_pct"] = first.series(charge_pct)
    if measured := [(ports[n], power) for n in chosen if (power := meters[n].power)]:
        recording.signals["power_w"] = _total(measured)
    recording.cells = int(_usual(first, "cell_count")) or None
    capacities_ah = [_capacity_ah(recording, number, ports) for number in chosen]
    recording.capacity_ah = sum(capacities_ah) if all(capacities_ah) else None
    capacities_wh = [_usual(ports[number], "full_charge_capacity_wh") for number in chosen]
    recording.capacity_wh = sum(capacities_wh) if all(capacities_wh) else None
    recording.is_dronecan = _is_dronecan(recording, chosen[0], ports)
    recording.px4_filter_s = _filter_s(first, recording)


def _chosen(
    recording: Recording,
    ports: Mapping[int, Topic],
    meters: Mapping[int, Metered],
    choice: str | None,
) -> list[int]:
    if choice not in (None, ALL_BATTERIES):
        if int(str(choice)) in ports:
            return [int(str(choice))]
        known = ", ".join(map(str, meters))
        raise InputError(
            f"{recording.files[0]}: no battery {choice}; give --battery {known} or all"
        )
    first = next((number for number in meters if _connected(ports[number]).any()), min(ports))
    measured = [number for number, meter in meters.items() if meter.power]
    return measured if choice and measured else [first]


def _metered(recording: Recording, port: Topic) -> Metered:
    if port.untimed:
        return Metered.none("no time", "the time stamps of the battery's readings do not advance")
    if not np.isfinite(_voltage_v(port)).any():
        return Metered.none("no voltage", "no voltage measurement")
    if not (connected := _connected(port)).any():
        return Metered.none("not connected", "the autopilot reports the battery as not connected")
    power_w = sensed_power_w(_voltage_v(port), port.get("current_a", "current_filtered_a"))
    return metered(port.series(np.where(connected, power_w, np.nan)), recording)


def _total(measured: list[tuple[Topic, Series]]) -> Series:
    """An empty port gives nothing while another feeds the vehicle. With none, power is unknown."""
    time_s = max((power.time_s for _, power in measured), key=len)
    if len(measured) == 1:
        return measured[0][1]
    empty = np.array([port.series(_connected(port)).held_at(time_s) == 0 for port, _ in measured])
    powers_w = np.where(empty, 0.0, [power.at(time_s) for _, power in measured])
    return Series(time_s, np.where(empty.all(axis=0), np.nan, powers_w.sum(axis=0)))


def _voltage_v(port: Topic) -> Floats:
    return port.get("voltage_v", "voltage_filtered_v")


def _connected(port: Topic) -> Flags:
    return (port.get("connected", default=1.0) > 0) & (_voltage_v(port) > _LEAST_PACK_V)


def _usual(port: Topic, name: str) -> float:
    """Zero where the log does not say."""
    values = port.get(name)[_connected(port)]
    return float(np.median(values[values > 0])) if (values > 0).any() else 0.0


def _id(number: int, port: Topic) -> int:
    """An instance, and MAVLink's id, count from 0 where PX4's id counts from 1."""
    return int(_usual(port, "id")) or number + 1


def _is_dronecan(recording: Recording, number: int, ports: Mapping[int, Topic]) -> bool:
    subscribed = bool(recording.parameters.get("UAVCAN_SUB_BAT"))
    return _id(number, ports[number]) > MOST_PORTS or (subscribed and len(ports) == 1)


def _capacity_ah(recording: Recording, number: int, ports: Mapping[int, Topic]) -> float:
    """The parameter comes first: the topic's field overflows above 65 Ah."""
    port, index = ports[number], _id(number, ports[number])
    if _is_dronecan(recording, number, ports):  # its id says nothing of which parameters are its
        index = 1 if len(ports) == 1 else 0
    if (set_mah := recording.parameters.get(f"BAT{index}_CAPACITY", 0.0)) > 0.0:
        return set_mah / 1000.0
    capacity = _usual(port, "capacity")
    # Up to v1.15, the DroneCAN driver writes watt-hours into this field of milliampere-hours.
    return 0.0 if abs(capacity - _usual(port, "full_charge_capacity_wh")) < 1.0 else capacity / 1e3


def _filter_s(port: Topic, recording: Recording) -> float | None:
    """The time constant that best turns the logged current into the logged filtered current.

    It depends on the driver and on the module's rate, which the log does not give.
    """
    raw, filtered = (port.series(port.get(f"current{n}_a")).known() for n in ("", "_filtered"))
    if min(len(raw), len(filtered)) < 2:
        return None
    if np.array_equal(raw.values, filtered.values):
        return 0.0
    if len(flying_s := filtered.time_s[recording.airborne_at(filtered.time_s)]) < 2:
        return None
    end_s = min(flying_s[-1], flying_s[0] + _FILTER_SEEN_FOR_S)
    time_s = np.arange(flying_s[0], end_s, _FILTER_STEP_S)
    raw_a, filtered_a = (np.interp(time_s, each.time_s, each.values) for each in (raw, filtered))
    raw_a, filtered_a = raw_a - filtered_a[0], filtered_a - filtered_a[0]
    misfits = [
        np.var(lfilter([blend], [1.0, blend - 1.0], raw_a) - filtered_a)
        for blend in _FILTER_STEP_S / (_FILTER_STEP_S + _FILTERS_S)
    ]
    # Where the current hardly moves, every filter gives the same.
    is_clear = min(misfits) < 0.1 * np.var(filtered_a)
    return float(_FILTERS_S[np.argmin(misfits)]) if is_clear else None
