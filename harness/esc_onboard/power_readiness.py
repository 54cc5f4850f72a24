"""Whether the power reading is one that the search can work with."""

from __future__ import annotations

import math
from typing import Iterator, Sequence

from esc_onboard.bundle import Bundle
from esc_onboard.finding import Finding
from esc_onboard.ground_watch import GroundWatch
from esc_onboard.px4_version import release_of
from esc_onboard.settings import ControllerSettings, Settings
from esc_onboard.telemetry import Telemetry

PARAMETERS = ("BAT1_SOURCE", "BAT2_SOURCE", "BAT3_SOURCE", "UAVCAN_SUB_BAT")

# This many keep the age of a reading to about 7° of the dither, and admit a module
# that gives a little less than its nominal 10 Hz.
_READINGS_PER_RADIAN = 8.0
_MOST_NEEDED_HZ = 40.0  # readings are counted once a position
_MAX_OFFSET_W = 5.0
# Before this release, PX4 sends the current of every source but an external one through a filter.
_FIRST_UNFILTERED = (1, 16)
_PX4_FILTER_S = 0.5
# It takes a DroneCAN module to report at this interval, so a slower one is filtered for longer.
_ASSUMED_CAN_INTERVAL_S = 0.02
_POWER_MODULE, _EXTERNAL, _ESCS = 0, 1, 2  # of BATn_SOURCE
_CAN_RAW, _CAN_FILTERED = 1, 2  # of UAVCAN_SUB_BAT
_PORTS = range(1, 4)  # a DroneCAN battery has its node's number instead
_UNFILTER = "set UAVCAN_SUB_BAT to 1, which takes PX4's filter off a DroneCAN module"
_LAG_TOLERANCE_S = 0.2
_MOST_LEARNT_LAG_S = 0.7


def judge_power(watch: GroundWatch, settings: Settings, bundle: Bundle | None) -> Iterator[Finding]:
    samples = list(watch.samples)
    count = sum(b.power_time_s > a.power_time_s for a, b in zip(samples, samples[1:]))
    yield _current(samples, watch.decoder.batteries.loaded.number or 1)
    yield _current_rate(samples, count, settings)
    if count:
        # Averaging a reading costs half of the interval, and holding it the other half.
        interval_s = (samples[-1].time_s - samples[0].time_s) / count
        filter_s = _px4_filter_s(watch, interval_s)
        if filter_s is None:
            yield _unknown_lag(watch.decoder.batteries.loaded.number)
        elif settings.controller.is_regression:
            yield _learnt_lag(filter_s, interval_s, bundle.power_lag_s if bundle else None)
        else:
            yield _lag(filter_s, interval_s, settings.controller, bundle)
    yield _battery(watch)


def _current(samples: Sequence[Telemetry], number: int) -> Finding:
    # An offset of -0.01 A reads as "not measured", so some readings may be missing at rest.
    powers_w = [sample.power_w for sample in samples if math.isfinite(sample.power_w)]
    if not powers_w:
        source = f"BAT{number}_SOURCE" if number in _PORTS else "UAVCAN_SUB_BAT"
        fix = f"check the power module and {source}"
        return Finding("FAIL", "current", f"not measured; {fix}")
    mean_w = sum(powers_w) / len(powers_w)
    text = f"the vehicle draws {mean_w:.1f} W"
    if mean_w < -_MAX_OFFSET_W:
        return Finding("FAIL", "current", f"{text}; check the sensor's direction and calibration")
    if mean_w <= 0.0 or len(powers_w) < len(samples):
        doubt = "a shunt may read nothing at rest; see that it reads in a hover"
        return Finding("warn", "current", f"{text}, or is not measured: {doubt}")
    if min(powers_w) == max(powers_w):
        return Finding("warn", "current", f"{text} and never changes; the sensor may be stuck")
    return Finding("ok", "current", text)


def _current_rate(samples: Sequence[Telemetry], count: int, settings: Settings) -> Finding:
    controller, window_s = settings.controller, samples[-1].time_s - samples[0].time_s
    fastest_rad_s = max(controller.speed.frequency_rad_s, controller.sideslip.frequency_rad_s)
    if controller.is_regression:  # it fits the lag, so the sideslip's phase needs no care
        fastest_rad_s = controller.speed.frequency_rad_s
    needed_hz = min(_READINGS_PER_RADIAN * fastest_rad_s, _MOST_NEEDED_HZ)
    text = f"{count / window_s:.0f} Hz, the dither needs {needed_hz:g} Hz"
    # One reading more, since the window's ends fall anywhere between two.
    if count + 1 < needed_hz * window_s:
        return Finding("FAIL", "current rate", f"{text}; use a faster power module or link")
    age_s = max(sample.time_s - sample.power_time_s for sample in samples)
    if age_s > settings.safety.power_timeout_s:
        return Finding("FAIL", "current rate", f"{text}, but it paused for {age_s:.1f} s")
    return Finding("ok", "current rate", text)


def _px4_filter_s(watch: GroundWatch, interval_s: float) -> float | None:
    """The time constant of PX4's filter on the loaded battery, if its parameters tell."""
    if watch.version is None:
        return None
    if release_of(watch.version[0]) >= _FIRST_UNFILTERED:
        return 0.0
    number, can = watch.decoder.batteries.loaded.number, watch.parameters.get("UAVCAN_SUB_BAT")
    source = watch.parameters.get(f"BAT{number}_SOURCE")
    if source in (_POWER_MODULE, _ESCS):
        return _PX4_FILTER_S
    if can == _CAN_FILTERED:
        # Under a port's number it may as well be a battery that reports over MAVLink, unfiltered.
        return None if number in _PORTS else _PX4_FILTER_S * interval_s / _ASSUMED_CAN_INTERVAL_S
    return 0.0 if can == _CAN_RAW or source == _EXTERNAL else None


def _unknown_lag(number: int) -> Finding:
    text = f"cannot know: nothing shows how PX4 filters battery {number}, which may be by seconds"
    fix = "for a DroneCAN module, set UAVCAN_SUB_BAT to 1; PX4 1.16 and later filter none"
    return Finding("warn", "power lag", f"{text}; {fix}")


def _learnt_lag(px4_s: float, sampling_s: float, gate_s: float | None) -> Finding:
    lag_s = px4_s + sampling_s
    text = f"{lag_s:.2f} s, which the regression method learns in flight"
    tested_s = max(_MOST_LEARNT_LAG_S, gate_s or 0.0)
    if lag_s <= tested_s:
        return Finding("ok", "power lag", text)
    fix = _UNFILTER if px4_s > _PX4_FILTER_S else "use a faster power module or link"
    text += f", but it is tested up to {tested_s:.2g} s; {fix}"
    return Finding("warn" if lag_s <= tested_s + _LAG_TOLERANCE_S else "FAIL", "power lag", text)


def _lag(
    px4_s: float, sampling_s: float, controller: ControllerSettings, bundle: Bundle | None
) -> Finding:
    """The lag decides where the speed settles, so too little is as wrong as too much."""
    sensor_s, filter_s = px4_s + sampling_s, controller.power_filter_s
    text = (
        f"{sensor_s + filter_s:.2f} s (sampling {sampling_s:.2f}, PX4's filter {px4_s:.2g}, "
        f"controller.power_filter_s {filter_s:g})"
    )
    gate_s = bundle.power_lag_s if bundle else None
    if gate_s is None:
        wanted_s = ControllerSettings().power_filter_s
        text += f"; the gate's is not known, and the default gains suit {wanted_s:g} s"
    else:
        wanted_s = gate_s + filter_s
        text += f"; the gate flew with {wanted_s:.2f} s"
    if abs(sensor_s + filter_s - wanted_s) <= _LAG_TOLERANCE_S:
        return Finding("ok", "power lag", text)
    fix = f"controller.power_filter_s of {max(wanted_s - sensor_s, 0.0):.1f} comes nearest"
    if px4_s > _PX4_FILTER_S:
        fix = _UNFILTER
    elif gate_s is not None:
        fix = f"run preflight with this power module and PX4, where {fix}"
    if gate_s is None:
        return Finding("warn", "power lag", f"{text}; {fix}")
    return Finding("FAIL", "power lag", f"{text}; {fix}")


def _battery(watch: GroundWatch) -> Finding:
    loaded = watch.decoder.batteries.loaded
    if math.isnan(loaded.charge_pct):
        return Finding("warn", "battery", "its charge is not reported, so none is too low to fly")
    text = f"{loaded.charge_pct:.0f} %"
    others = [
        b for b in watch.decoder.batteries.ports.values() if b is not loaded and b.has_measured
    ]
    if not others:
        return Finding("ok", "battery", text)
    rest = ", ".join(f"battery {b.number} is at {b.charge_pct:.0f} %" for b in others)
    text = f"battery {loaded.number}, at {text}, draws most and was checked; {rest}"
    return Finding("warn", "battery", f"{text}. In flight, the one that carries the load counts")
