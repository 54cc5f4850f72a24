"""Whether PX4's own limits and failsafes would change the flight that was tested, or endanger it.

The harness asks the same of a lab's parameter file, so that nobody first hears it at the field.
"""

from __future__ import annotations

import math
from typing import Iterator, Mapping

from esc_onboard.finding import Finding
from esc_onboard.settings import Settings

NO_TERMINATION = 121212  # of CBRK_FLIGHTTERM
STOCK: Mapping[str, float] = {
    "MPC_XY_VEL_MAX": 12.0,
    "MPC_TILTMAX_AIR": 45.0,
    "CBRK_FLIGHTTERM": NO_TERMINATION,
    "FD_FAIL_P": 60,
    "FD_FAIL_R": 60,
    "COM_LOW_BAT_ACT": 0,
    "BAT_CRIT_THR": 0.07,
    "GF_ACTION": 2,
    "GF_MAX_HOR_DIST": 0.0,
    "GF_MAX_VER_DIST": 0.0,
    "COM_FLT_TIME_MAX": -1,
}
"""The parameters that are judged here, as a flight controller has them when new."""

# PX4 limits the speed and the correction of the position together, and the correction goes first.
_SPEED_ROOM_MPS = 2.0
# A gust or a hard stop takes the vehicle past its tilt limit for a moment.
_TILT_ROOM_DEG = 10.0
_FENCE_TERMINATES, _FENCE_ACTS = 4, 2
_FENCE_ROOM_M = 3.0
_WAY_OUT_AND_DOWN_S = 60.0


def suitable_speed_mps(px4_limit_mps: float) -> float:
    """The highest `controller.max_speed_mps` that this MPC_XY_VEL_MAX does not interfere with."""
    return max(px4_limit_mps - _SPEED_ROOM_MPS, 0.5 * px4_limit_mps)


def judge_limits(
    found: Mapping[str, float | None],
    settings: Settings,
    tested: Mapping[str, float],
    tilt_deg: float | None,
) -> Iterator[Finding]:
    """`tested` holds the values that the gate flew with, and `tilt_deg` the most that it tilted."""
    values = {name: value for name in STOCK if (value := found[name]) is not None}
    if missing := [name for name in STOCK if name not in values]:
        yield Finding("FAIL", "failsafes", f"PX4 did not report {missing[0]}; check the link")
        return
    yield _speed(values["MPC_XY_VEL_MAX"], settings, tested.get("MPC_XY_VEL_MAX"))
    yield _tilt(values["MPC_TILTMAX_AIR"], tested.get("MPC_TILTMAX_AIR"), tilt_deg)
    yield _termination(values)
    yield _low_battery(values, settings, tested)
    yield from _fence(values, settings)
    seconds, key = settings.duration_s + 2.0 * settings.hold_s + _WAY_OUT_AND_DOWN_S, "duration_s"
    if settings.path.is_route:  # at the planned speed, which the search usually betters
        legs, speed_mps = settings.path.route.legs, settings.start.speed_mps
        seconds = sum(leg.length_m / min(speed_mps, leg.top_speed_mps) for leg in legs)
        seconds, key = seconds + settings.path.highest_m + _WAY_OUT_AND_DOWN_S, "the route"
    if 0.0 < (most_s := values["COM_FLT_TIME_MAX"]) < seconds:
        text = f"PX4 returns home after {most_s:g} s, and the mission takes about {seconds:.0f} s"
        yield Finding("FAIL", "flight time", f"{text}; raise COM_FLT_TIME_MAX, or cut {key}")


def _speed(limit_mps: float, settings: Settings, tested_mps: float | None) -> Finding:
    top_mps, suits_mps = settings.speed_limits_mps[1], suitable_speed_mps(limit_mps)
    text = f"MPC_XY_VEL_MAX is {limit_mps:g} m/s, and the search may ask for {top_mps:.3g}"
    # 20 is the most that the parameter's documentation allows.
    needed_mps = min(math.ceil(top_mps + _SPEED_ROOM_MPS), 20.0)
    if top_mps <= suits_mps or limit_mps >= needed_mps:
        return Finding("ok", "speed limit", text)
    fix = f"set it to {needed_mps:g}, or set controller.max_speed_mps to {suits_mps:g}"
    text += f", where PX4 would lose the path and mislead it; {fix}"
    was_tested = tested_mps is not None and limit_mps >= tested_mps - 1e-3
    return Finding("warn" if was_tested else "FAIL", "speed limit", text)


def _tilt(limit_deg: float, tested_deg: float | None, flown_deg: float | None) -> Finding:
    text = f"MPC_TILTMAX_AIR is {limit_deg:g}°"
    if tested_deg is not None and limit_deg >= tested_deg - 1e-3:
        return Finding("ok", "tilt limit", f"{text}, no less than tested")
    if flown_deg is None:
        return Finding("warn", "tilt limit", f"{text}, and no gate has shown what the flight needs")
    text += f", and the gate's flights reached {flown_deg:.0f}°"
    needed_deg = math.ceil(min(flown_deg, tested_deg or math.inf))
    if limit_deg >= needed_deg:
        return Finding("ok", "tilt limit", text)
    fix = f"set it to {needed_deg}, with FD_FAIL_P and FD_FAIL_R at {needed_deg + _TILT_ROOM_DEG:g}"
    return Finding("FAIL", "tilt limit", f"{text}; {fix} or more, or run preflight with this limit")


def _termination(values: Mapping[str, float]) -> Finding:
    """A threshold of zero switches that axis off."""
    threshold_deg, name = min((values[n] or math.inf, n) for n in ("FD_FAIL_P", "FD_FAIL_R"))
    if math.isinf(threshold_deg):
        return Finding("ok", "tilt failure", "FD_FAIL_P and FD_FAIL_R are off")
    stops = values["CBRK_FLIGHTTERM"] != NO_TERMINATION
    text = f"past {threshold_deg:g}° ({name}) PX4 {'stops the motors' if stops else 'only warns'}"
    limit_deg = values["MPC_TILTMAX_AIR"]
    if threshold_deg >= limit_deg + _TILT_ROOM_DEG:
        return Finding("ok", "tilt failure", text)
    text += f", and MPC_TILTMAX_AIR allows {limit_deg:g}°"
    fix = (
        f"raise FD_FAIL_P and FD_FAIL_R to {limit_deg + _TILT_ROOM_DEG:g}, or lower "
        f"MPC_TILTMAX_AIR to {threshold_deg - _TILT_ROOM_DEG:g} and run preflight with that"
    )
    return Finding("FAIL" if stops else "warn", "tilt failure", f"{text}; {fix}")


def _low_battery(
    values: Mapping[str, float], settings: Settings, tested: Mapping[str, float]
) -> Finding:
    if not values["COM_LOW_BAT_ACT"]:
        text = "PX4 only warns, so a vehicle that is left in Hold hovers until it is empty"
        return Finding("FAIL", "low battery", f"{text}; set COM_LOW_BAT_ACT to 2 (Land) or 3")
    acts_pct, ends_pct = round(100.0 * values["BAT_CRIT_THR"], 2), settings.safety.min_battery_pct
    tested_pct = round(100.0 * tested.get("BAT_CRIT_THR", STOCK["BAT_CRIT_THR"]), 2)
    text = f"PX4 lands or returns at {acts_pct:g} %"
    if acts_pct <= max(ends_pct, tested_pct):
        return Finding("ok", "low battery", text)
    fix = f"lower BAT_CRIT_THR, or set safety.min_battery_pct to {acts_pct:g}"
    return Finding("FAIL", "low battery", f"{text}, before the mission's {ends_pct:g} %; {fix}")


def _fence(values: Mapping[str, float], settings: Settings) -> Iterator[Finding]:
    """A fence that stops the motors must lie beyond the mission's own, and any other its path."""
    stops, safety = values["GF_ACTION"] == _FENCE_TERMINATES, settings.safety
    for name, path_m, own_m in (
        ("GF_MAX_HOR_DIST", settings.path.reach_m, safety.geofence_radius_m),
        ("GF_MAX_VER_DIST", settings.path.highest_m, safety.max_height_m),
    ):
        needed_m = math.ceil((own_m if stops else path_m) + _FENCE_ROOM_M)
        if values["GF_ACTION"] >= _FENCE_ACTS and 0.0 < values[name] < needed_m:
            effect = "stop the motors before the mission's own limit" if stops else "end the flight"
            text = f"{name} is {values[name]:g} m, which would {effect}"
            yield Finding("FAIL", "PX4's fence", f"{text}; set it to {needed_m} or more")
