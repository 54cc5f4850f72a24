"""Of a real vehicle's parameters, those that decide its flight and mean the same in simulation."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from esc_harness.errors import InputError
from esc_harness.physics.layouts import LAYOUTS, LayoutName
from esc_harness.physics.vehicle import Vehicle
from esc_harness.scenario.px4_airframe import possible_layouts, rotor_count, unflyable_airframe
from esc_harness.scenario.px4_parameter_file import read_parameters

_STICKS = "for the sticks, which the simulation lacks"
_OTHER = "for other modes and vehicles, arming and logging"

# Each failsafe is taken whole: its thresholds, its action, and what must be on for it to fire.
_FAILSAFES = {
    "lost setpoints": r"COM_(OF_LOSS_T|OBL_RC_ACT)",
    "attitude and height": r"FD_(FAIL_[PR](_TTRI)?|ALT_LOSS(_T)?)|CBRK_FLIGHTTERM|COM_LKDOWN_TKO",
    "battery": r"BAT_(LOW|CRIT|EMERGEN)_THR|COM_LOW_BAT_ACT",
    "wind": r"COM_WIND_MAX(_ACT)?|EKF2_(DRAG_(CTRL|NOISE)|BCOEF_[XY]|MCOEF)",
    "position": r"COM_(POS_(FS|LOW)_.*|VEL_FS_EVH)|EKF2_NOAID_TOUT",
    "satellites": r"COM_GNSSLOSS_ACT|SYS_HAS_NUM_GNSS",
    "geofence": r"GF_(ACTION|MAX_.*|PREDICT|SOURCE|COUNT|ALTMODE)",
    "flight time": r"COM_FLT_TIME_MAX",
    "the delay and the landing of each": r"COM_(FAIL_ACT_T|DISARM_LAND)",
    "the way home": r"RTL_(RETURN_ALT|DESCEND_ALT|LAND_DELAY|CONE_ANG|MIN_DIST)",
}
# The first rule that matches a name decides. Those with no reason are taken.
_RULES = (
    (None, "|".join(_FAILSAFES.values())),
    (
        "failsafes that the simulation cannot set off",
        r"FD_.*|COM_(IMB_PROP_ACT|ACT_FAIL_ACT|PARACHUTE|DL_LOSS_T|DLL_EXCEPT|FLTT_LOW_ACT)"
        r"|NAV_DLL_ACT|RTL_TIME_.*",
    ),
    (
        "set by the simulation, to suit its own motors, sensors and pilot",
        r"CA_.*|THR_MDL_FAC|MPC_THR_HOVER|MC_BAT_SCALE_EN|MIS_TAKEOFF_ALT|EKF2_.*"
        r"|SYS_(AUTOSTART|HAS_.*)|COM_RC_IN_MODE",
    ),
    ("shortcuts, whose effect is in the values taken", r"MPC_(XY|Z)_VEL_ALL|SYS_VEHICLE_RESP"),
    (
        _STICKS,
        r"RC\d*_.*|MAN_.*|COM_(RC|FLTMODE).*|NAV_RCL_ACT|MC_(ACRO|SLOW|MAN)_.*"
        r"|MPC_(.*MAN.*|.*EXPO|HOLD_.*|(POS|ALT)_MODE|THR_CURVE|LAND_RC_HELP|AUTO_NUDGING)",
    ),
    (_OTHER, r"MC_(AT|ORBIT)_.*"),
    (None, r"(MC|MPC|HTE|LNDMC)_.*|IMU_D?GYRO_CUTOFF"),
    ("calibration and the battery", r"(CAL|TC|SYS_CAL|BAT\d?)_.*|SENS_BOARD_.*"),
    (
        "ports, outputs and other hardware",
        r"(SER|MAV|TEL|GPS|UXRCE|PWM|DSHOT|MOT|UAVCAN|SENS|IMU|INA\d+|CAM|TRIG|MNT|CBRK|SYS)_.*",
    ),
    (_OTHER, r".*"),
)
_STICK_MODES = (0, 1, 2)  # of COM_OBL_RC_ACT: Position, Altitude and Manual
_NO_LAYOUT = "as no layout matches"
ONLY_THE_LAYOUT = {"as the vehicle gives no layout of its own": "the size of the rotors"}
"""Joins `left_out` when the layout is taken from the parameters."""


@dataclass(frozen=True)
class Tuning:
    taken: dict[str, float]
    left_out: dict[str, str]
    """The names, by reason. `CAL_*` stands for every name in the file that begins so."""
    layouts: tuple[LayoutName, ...] = tuple(LAYOUTS)
    """Those that the file allows, the commonest first."""


def read_tuning(path: Path) -> Tuning:
    """From a `.params` file or a ULog. Raises InputError."""
    stat = path.stat()
    return _read_tuning(path, stat.st_mtime_ns, stat.st_size)


@lru_cache(maxsize=16)  # a sweep may name one file for each of its runs
def _read_tuning(path: Path, _modified_ns: int, _size: int) -> Tuning:
    values = dict(sorted(read_parameters(path).items()))
    if airframe := unflyable_airframe(values):
        raise InputError(
            f"{path}: these are the parameters of {airframe}, and only a multicopter with upright "
            "rotors is simulated; give the values that apply by name, or another file"
        )
    if "SYS_HAS_NUM_GNSS" in values:  # a second receiver is not simulated, and would count as lost
        values["SYS_HAS_NUM_GNSS"] = min(values["SYS_HAS_NUM_GNSS"], 1.0)
    reasons = {name: _reason_to_leave_out(name, value) for name, value in values.items()}
    taken = {name: value for name, value in values.items() if reasons[name] is None}
    if not taken:
        raise InputError(
            f"{path}: has no multicopter tuning, such as MPC_XY_P; is it the right file?"
        )
    for name, value in taken.items():
        if not math.isfinite(value):
            raise InputError(f"{path}: {name} is {value}; give it a finite value")
    left_out = _by_reason(reasons)
    if not (layouts := possible_layouts(values)):
        left_out[_NO_LAYOUT] = f"the places of its {rotor_count(values)} rotors"
    return Tuning(taken, left_out, layouts)


def airframe_warnings(vehicle: Vehicle) -> Iterator[str]:
    """Where the simulated rotors are not those that its PX4 parameters are for, or may not be."""
    left_out, rotors = vehicle.px4_parameters_left_out, vehicle.rotors
    if places := left_out.get(_NO_LAYOUT):
        yield f"no layout matches {places} in its PX4 parameters, so it flies as {rotors.layout}"
    if ONLY_THE_LAYOUT.keys() <= left_out.keys():
        yield (
            f"its PX4 parameters make it {rotors.layout}, so its thrust and disc area are shared "
            f"among {rotors.count} rotors of {rotors.diameter_m:g} m and {rotors.max_thrust_n:g} N;"
            " set rotors.layout to give the figures of one rotor yourself"
        )
    if rotors.layout not in possible_layouts(vehicle.px4_parameters):
        yield (
            f"its PX4 parameters describe other rotors than those of {rotors.layout}; "
            "set rotors.layout, and remove MAV_TYPE and CA_ROTOR* from them"
        )


def _reason_to_leave_out(name: str, value: float) -> str | None:
    if name == "COM_OBL_RC_ACT" and value in _STICK_MODES:
        return _STICKS
    return next(reason for reason, names in _RULES if re.fullmatch(names, name))


def _by_reason(reasons: Mapping[str, str | None]) -> dict[str, str]:
    """Each name goes by the shortest prefix under which all have the same reason."""
    under = Counter((p, reason) for name, reason in reasons.items() for p in _prefixes(name))
    totals = Counter(prefix for name in reasons for prefix in _prefixes(name))
    groups: dict[str, dict[str, None]] = {reason: {} for reason, _ in _RULES if reason}
    for name, reason in reasons.items():
        if reason:
            whole = (f"{p}*" for p in _prefixes(name) if under[p, reason] == totals[p] > 1)
            groups[reason][next(whole, name)] = None
    return {reason: " ".join(names) for reason, names in groups.items() if names}


def _prefixes(name: str) -> list[str]:
    return [name[: found.end()] for found in re.finditer("_", name)]
