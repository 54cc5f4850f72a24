"""Whether the search was given the right cost, and used it when it could."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from esc_harness.built_in_metrics.route import is_cruising
from esc_harness.built_in_metrics.steering import SETPOINTS, new_setpoint_rows
from esc_harness.metric import metric
from esc_onboard.mission import Phase

if TYPE_CHECKING:
    from esc_harness.scoring.target import Target
    from esc_harness.trace import Floats, Trace

_POWER = ("measured_power_w", "power_unusable", *SETPOINTS)
_REFERENCES = ("speed_reference_mps", "sideslip_reference_deg")
_FORGOTTEN = 5.0  # time constants after which a filter's start no longer shows
_LATENCY_S = 0.25
_SKEW_ROWS = 2


@metric(needs=(*_POWER, "cost"), worse="higher", least_spread=0.2, words="error of the cost")
def cost_error_pct(trace: Trace, target: Target) -> float | None:
    """The root mean square error of the cost that the search was given.

    The harness computes its own cost from the power module's readings and the estimated speed, and
    allows two ticks of delay either way.

    A sensor's own error is therefore not blamed on the code.
    """
    controller, time_s = target.settings.controller, trace["time_s"]
    power_w = np.nan_to_num(trace["measured_power_w"])
    cost = _low_passed(power_w, controller.power_filter_s, float(np.median(np.diff(time_s))))
    if target.settings.objective == "range":
        speed_mps = np.hypot(trace["estimated_v_north_mps"], trace["estimated_v_east_mps"])
        cost /= np.maximum(speed_mps, controller.range_speed_floor_mps)
    phase, believed = trace["phase"], trace["cost"]
    rows = (phase >= Phase.JOIN) & (phase < Phase.STOP) & new_setpoint_rows(trace)
    rows &= _power_good_for(trace, _LATENCY_S + _FORGOTTEN * controller.power_filter_s)
    rows &= np.isfinite(believed)
    # A reading reaches the code a tick or two apart from the harness, which shows in a transient.
    near = sliding_window_view(np.pad(cost, _SKEW_ROWS, mode="edge"), 2 * _SKEW_ROWS + 1)[rows]
    errors = believed[rows] / np.clip(believed[rows], near.min(axis=1), near.max(axis=1)) - 1.0
    return 100.0 * math.sqrt(np.mean(errors**2)) if len(errors) else None


@metric(needs=(*_POWER, "adapting"), words="time without adapting on a good power reading")
def idle_adaptation_s(trace: Trace, target: Target) -> float | None:
    """The time in seeking for which the search neither adapted nor rested, although the power
    reading had been good for 0.25 s.
    """
    idle = (trace["phase"] == Phase.SEEK) & (trace["adapting"] == 0)
    idle &= _power_good_for(trace, _LATENCY_S)
    idle &= is_cruising(trace, target)
    if target.settings.controller.rest:
        idle &= trace["dithering"] > 0
    return float(np.diff(trace["time_s"])[idle[1:]].sum())


@metric(needs=("dithering", *_REFERENCES), words="excess cost of a resting point")
def resting_cost_excess_pct(trace: Trace, target: Target) -> float | None:
    """How much the steady cost exceeded the optimum's, at the worst point where a rest began after
    the last `payload` or `wind` event. Null without a rest.
    """
    seek = trace.during(Phase.SEEK)
    since_change = seek["time_s"][1:] - seek["time_s"][:1] > (target.changed_at_s or 0.0)
    begun = 1 + np.flatnonzero((np.diff(seek["dithering"]) < 0) & since_change)
    if not (len(begun) and target.model and target.optimum):
        return None
    points = zip(*(seek[name][begun] for name in _REFERENCES), strict=True)
    worst = max(float(target.model.cost(*point)) for point in points)
    return 100.0 * (worst / target.optimum.cost - 1.0)


def _power_good_for(trace: Trace, length_s: float) -> np.ndarray:
    time_s = trace["time_s"]
    bad = (trace["power_unusable"] > 0) | ~(trace["measured_power_w"] > 0.0)
    return np.asarray(time_s - np.maximum.accumulate(np.where(bad, time_s, time_s[0])) > length_s)


def _low_passed(values: Floats, time_constant_s: float, dt_s: float) -> Floats:
    if time_constant_s == 0.0:
        return values
    weights = np.exp(-np.arange(0.0, 2.0 * _FORGOTTEN, dt_s / time_constant_s))
    return np.convolve(values, weights / weights.sum())[: len(values)]
