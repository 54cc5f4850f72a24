"""A trace thinned to a few evenly spaced curves, and packed small for the page."""

from __future__ import annotations

import base64
import math
from typing import TYPE_CHECKING, Any

import numpy as np

from esc_harness.built_in_metrics.signals import moved_near_deg
from esc_harness.trace import Floats, Trace, signal_columns
from esc_onboard.mission import Phase

if TYPE_CHECKING:
    from esc_harness.scoring.target import Target

_GAP = 0xFFFF
_FINEST_STEP_S = 0.1
# Slower than this, the direction of travel is noise and a cost per metre has no bound.
_MOVING_MPS = 0.3
_AS_RECORDED = (
    *("speed_mps", "speed_estimate_mps", "power_w", "height_m", "north_m", "east_m"),
    *("voltage_v", "battery_pct"),
)


def pack(values: Floats) -> dict[str, Any]:
    """Sixteen bits a value, in base 64. `unpack` in assets/charts.js undoes it."""
    known = np.isfinite(values)
    low, high = (values[known].min(), values[known].max()) if known.any() else (0.0, 0.0)
    step = float(high - low) / (_GAP - 1) or 1.0
    levels = np.where(known, np.rint((values - low) / step), _GAP).astype("<u2")
    return {"low": float(low), "step": step, "data": base64.b64encode(levels.tobytes()).decode()}


def chart_time_s(trace: Trace) -> Floats:
    """From the start of seeking if there was any, and else from the first row."""
    first = np.argmax(trace["phase"] == Phase.SEEK) if "phase" in trace else 0
    return np.asarray(trace["time_s"] - trace["time_s"][first])


def first_sideslip_deg(trace: Trace) -> float:
    """Where seeking began, for a flight whose settings are not at hand. Without any, 90."""
    if "phase" in trace:
        seek = trace.during(Phase.SEEK)
        for name in ("sideslip_estimate_deg", "sideslip_deg"):
            if name in seek and len(known := seek[name][np.isfinite(seek[name])]):
                # What was flown is recorded from 0 to 360°, and a start at 0° may read 359°.
                return float(known[0] - 360.0 * (name == "sideslip_deg" and known[0] > 270.0))
    return 90.0


def thinned(
    trace: Trace,
    objective: str | None,
    samples: int,
    near_deg: float = 90.0,
) -> dict[str, Any] | None:
    """Means over equal steps of time, which counts from the start of seeking if there was any.

    Sideslip is moved by half turns to begin close to `near_deg`.
    None if there is nothing to draw.
    """
    if not trace.duration_s > 0.0:
        return None
    time_s = chart_time_s(trace)
    phase = trace["phase"] if "phase" in trace else np.zeros(len(trace))
    sought = bool((phase == Phase.SEEK).any())
    # A step finer than the samples would leave gaps.
    step_s = max(trace.duration_s / samples, _FINEST_STEP_S, 1.5 * np.median(np.diff(time_s)))
    count = math.ceil(trace.duration_s / step_s)
    bins = np.minimum(((time_s - time_s[0]) / step_s).astype(int), count - 1)
    on_path = (phase >= Phase.SEEK) & (phase <= Phase.HOLD_STEADY) | (not sought)

    def mean(values: Floats, wanted: Any = True) -> Floats:
        rows = np.isfinite(values) & wanted
        with np.errstate(invalid="ignore"):
            return np.bincount(bins[rows], values[rows], count) / np.bincount(
                bins[rows], None, count
            )

    def mean_angle_deg(name: str, wanted: Any) -> Floats:
        doubled_rad = np.radians(2.0 * trace[name]).astype(np.float32)
        sin, cos = (mean(part(doubled_rad), wanted) for part in (np.sin, np.cos))
        angle_deg: Floats = np.degrees(np.arctan2(sin, cos)) / 2.0 % 180.0
        return moved_near_deg(angle_deg, near_deg, 0) if sought else angle_deg

    curves = {name: mean(trace[name]) for name in _AS_RECORDED if name in trace}
    curves |= {name: mean(trace[name]) for name in signal_columns(trace.columns)}
    if "battery_pct" not in curves and "measured_battery_pct" in trace:
        curves["battery_pct"] = mean(trace["measured_battery_pct"])
    moving = trace["speed_mps"] > _MOVING_MPS if "speed_mps" in trace else True
    for name, wanted in (("sideslip_deg", on_path & moving), ("sideslip_estimate_deg", on_path)):
        if name in trace:
            curves[name] = mean_angle_deg(name, wanted)
    if objective == "range" and "power_w" in trace and "speed_mps" in trace:
        curves["cost"] = mean(trace["power_w"], on_path & moving) / mean(trace["speed_mps"], moving)
    elif objective == "endurance" and "power_w" in trace:
        curves["cost"] = mean(trace["power_w"], on_path)
    if "wind_north_mps" in trace and "wind_east_mps" in trace:
        curves["wind_mps"] = mean(np.hypot(trace["wind_north_mps"], trace["wind_east_mps"]))

    starts = [0, *np.flatnonzero(np.diff(phase) > 0) + 1] if sought else []
    return {
        "start_s": float(time_s[0] + 0.5 * step_s),
        "step_s": float(step_s),
        "curves": {name: pack(v) for name, v in curves.items() if np.isfinite(v).any()},
        "phases": {Phase(int(phase[i])).name.lower(): round(time_s[i], 1) for i in starts},
    }


def progress(trace: Trace, target: Target) -> dict[str, Any] | None:
    from esc_harness.scoring.progress import progress_curves  # loads numba

    found = progress_curves(trace, target)
    return packed_progress(found.model_dump()) if found else None


def packed_progress(fields: dict[str, Any]) -> dict[str, Any]:
    """From the fields of a `ProgressCurves`."""
    curves = {name: pack(np.array(values, float)) for name, values in fields["curves"].items()}
    return {"start_s": fields["start_s"], "step_s": fields["step_s"], "curves": curves}
