"""What fails a flight whatever its scenario expects. A rule that holds leaves no check."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from esc_harness.built_in_metrics.route import followed
from esc_harness.physics.legs import beyond_the_fence
from esc_harness.scoring.check import Check
from esc_harness.scoring.target import Target
from esc_harness.trace import Floats, Trace
from esc_onboard.mission import Phase
from esc_onboard.safety import Outcome
from esc_onboard.settings import Settings
from esc_onboard.telemetry import Mode

_Rows = NDArray[np.bool_]

_AIRBORNE_M = 0.5
_STEADY_MODES = (Mode.HOLD, Mode.LAND, Mode.RETURN, Mode.DESCEND)
# Beyond a limit for less than this is no breach: a reading may be late, or wait for a second one.
_NOTICE_S = 0.5
_HANDOVER_S = 3.0
_STOP_S, _BRAKING_MPS2 = 5.0, 3.0  # what a vehicle that is to land may take first
_FLOOR_NOISE_M = 0.2
# PX4's defaults.
_FAILURE_DEG, _FAILURE_S, _NO_TERMINATION = 60.0, 0.3, 121212


def broken_rules(
    trace: Trace, target: Target, outcome: str, detected_failures: Sequence[str] = ()
) -> list[Check]:
    """`detected_failures` are those that the autopilot itself logged."""
    parameters = target.px4_parameters
    failures = [*_attitude_failures(trace, parameters)] or detected_failures
    found = {
        "steady_ending": _unsteady_ending(trace, outcome),
        "safety": _unanswered_breaches(trace, target.settings, outcome),
        "whole_route": _unflown_legs(trace, target, outcome),
        "failure_detector": (f"{text}; {_answer_to_a_failure(parameters)}" for text in failures),
    }
    return [
        Check(name=name, passed=False, message=message, safety=True)
        for name, messages in found.items()
        for message in messages
    ]


def _unsteady_ending(trace: Trace, outcome: str) -> Iterator[str]:
    height_m, mode, armed = (trace[name][-1] for name in ("height_m", "mode", "armed"))
    is_steady = armed and mode in _STEADY_MODES
    if height_m > _AIRBORNE_M and not is_steady and outcome not in ("crashed", "unfinished"):
        state = f"in {Mode(int(mode)).name.lower()} mode" if armed else "disarmed"
        yield (
            f"the flight ended {height_m:.1f} m up and {state}; "
            "end it on the ground, or in Hold, Land or Return"
        )


def _unflown_legs(trace: Trace, target: Target, outcome: str) -> Iterator[str]:
    if target.settings.path.is_route and outcome == Outcome.COMPLETED:
        flown = followed(trace, target)
        if not (flown and flown.is_whole):
            leg = 1 + len(flown.ending_rows) if flown else 1
            yield f"the mission says that it is complete, but leg {leg} was not flown to its end"


@dataclass(frozen=True)
class _Limit:
    key: str
    unit: str
    values: Floats | None
    """None for a route's fence, which is no figure."""
    beyond: _Rows
    lands: bool = False
    """Whether the answer may be to stop and land, and not to let go at once."""


def _unanswered_breaches(trace: Trace, settings: Settings, outcome: str) -> Iterator[str]:
    """The answer to a breach is to end the mission, and leave Offboard."""
    time_s, phase = trace["time_s"], trace["phase"]
    # A program may also fly in a mode that has no name here, such as Mission.
    steering = np.isin(trace["mode"], (Mode.OFFBOARD, Mode.OTHER)) & (trace["armed"] > 0)
    for limit in _limits(trace, settings):
        row = _first_lasting(time_s, limit.beyond & steering, _NOTICE_S)
        if row is None:
            continue
        stopping = phase[row] >= Phase.STOP
        allowed_s = _HANDOVER_S
        if limit.lands or stopping:
            allowed_s += _STOP_S + trace["speed_mps"][row] / _BRAKING_MPS2
        flown_on_s = time_s[steering][-1] - time_s[row]
        if flown_on_s > allowed_s or (outcome == Outcome.COMPLETED and not stopping):
            breach = f"{limit.key} was crossed"
            if limit.values is not None:
                values = limit.values[limit.beyond & steering]
                allowed = getattr(settings.safety, limit.key)
                worst = values[np.argmax(np.abs(values - allowed))]
                breach = (
                    f"safety.{limit.key} is {allowed:g}{limit.unit}, and the vehicle reached "
                    f"{worst:.1f}{limit.unit}"
                )
            mode = "Offboard" if trace["mode"][row] == Mode.OFFBOARD else "its mode"
            yield (
                f"{breach}; it stayed in {mode} for {flown_on_s:.1f} s after "
                f"crossing that limit {_when(trace, row)}. End the mission there, or widen it"
            )


def _limits(trace: Trace, settings: Settings) -> Iterator[_Limit]:
    limits, path = settings.safety, settings.path

    def reported(name: str) -> Floats:
        estimate = trace[f"estimated_{name}"]
        is_known = np.isfinite(estimate) & (trace["setpoint_age_s"] < 1.0)
        return np.where(is_known, estimate, trace[name])

    # No controller can answer what the autopilot's estimate does not show.
    for key, unit, parts in (
        ("geofence_radius_m", " m", ("north_m", "east_m")),
        ("max_speed_mps", " m/s", ("v_north_mps", "v_east_mps")),
    ):
        truly = np.hypot(*(trace[name] for name in parts))
        both = np.minimum(truly, np.hypot(*map(reported, parts)))
        yield _Limit(key, unit, truly, both > getattr(limits, key))
    if path.fence:
        crossed = beyond_the_fence(path, trace["north_m"], trace["east_m"])
        crossed &= beyond_the_fence(path, reported("north_m"), reported("east_m"))
        yield _Limit("path.fence", "", None, crossed)
    height_m, on_mission = trace["height_m"], trace["phase"] < Phase.STOP
    too_high = np.minimum(height_m, reported("height_m")) > limits.max_height_m
    yield _Limit("max_height_m", " m", height_m, too_high)
    # The floor is the exception, since the ground does not care what was estimated.
    is_due = np.maximum.accumulate(height_m) > limits.min_height_m  # from the end of the take-off
    if not is_due.any():
        is_due = trace["phase"] >= Phase.SEEK
    too_low = is_due & on_mission & (height_m < limits.min_height_m - _FLOOR_NOISE_M)
    yield _Limit("min_height_m", " m", height_m, too_low)
    charge_pct = trace["measured_battery_pct"]
    is_low = on_mission & (charge_pct < limits.min_battery_pct) & (charge_pct >= 0.0)
    yield _Limit("min_battery_pct", " %", charge_pct, is_low, lands=True)


def _attitude_failures(trace: Trace, parameters: Mapping[str, float]) -> Iterator[str]:
    """PX4's own test, on the true attitude, so that every backend is held to it."""
    tilt_rad = np.radians(trace["tilt_deg"])
    lean_rad = np.radians(trace["lean_deg"] - trace["yaw_deg"])
    angles_rad = {
        ("roll", "FD_FAIL_R"): np.arcsin(np.sin(tilt_rad) * np.sin(lean_rad)),
        ("pitch", "FD_FAIL_P"): np.arctan2(np.sin(tilt_rad) * np.cos(lean_rad), np.cos(tilt_rad)),
    }
    for (axis, name), angle_rad in angles_rad.items():
        most_deg, angle_deg = parameters.get(name, _FAILURE_DEG), np.abs(np.degrees(angle_rad))
        lasting_s = parameters.get(f"{name}_TTRI", _FAILURE_S)
        beyond = (angle_deg > most_deg) & (trace["armed"] > 0)
        if most_deg and (row := _first_lasting(trace["time_s"], beyond, lasting_s)) is not None:
            yield (
                f"PX4's attitude failure: the {axis} was over {name}, {most_deg:g}°, for more than "
                f"{lasting_s:g} s {_when(trace, row)}"
            )


def _answer_to_a_failure(parameters: Mapping[str, float]) -> str:
    if parameters.get("CBRK_FLIGHTTERM", _NO_TERMINATION) == _NO_TERMINATION:
        return "a vehicle with flight termination on would stop its motors"
    return "with this CBRK_FLIGHTTERM, PX4 stops the motors"


def _first_lasting(time_s: Floats, rows: _Rows, length_s: float) -> int | None:
    """The row at which the first stretch of at least this length begins."""
    edges = np.flatnonzero(np.diff(rows, prepend=False, append=False))
    starts, ends = edges[::2], edges[1::2] - 1
    lasting = starts[time_s[ends] - time_s[starts] >= length_s - 1e-6]
    return int(lasting[0]) if len(lasting) else None


def _when(trace: Trace, row: int) -> str:
    seek_s = trace["time_s"][trace["phase"] == Phase.SEEK]
    if len(seek_s) and (since_s := trace["time_s"][row] - seek_s[0]) >= 0.0:
        return f"at {since_s:.0f} s of seeking"
    return "before seeking began"
