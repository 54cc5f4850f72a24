"""When the search came near the optimum to stay.

Speed and sideslip are averaged over one dither period, centred on each moment. Each has converged
from the moment that its average enters its band around the optimum and stays there to the end of
seeking. That moment must be at least `bands.held_s` before the end.
"""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from esc_harness.built_in_metrics import signals
from esc_harness.metric import Metrics, Wording, metric, once_per_flight
from esc_onboard.mission import Phase

if TYPE_CHECKING:
    from esc_harness.physics.optimum import Optimum
    from esc_harness.scoring.target import Target
    from esc_harness.trace import Floats, Trace

# The cost of a lap is dear to compute, and a mean over a dither period is smooth.
_COST_STEP_S = 1.0
# Convergence is judged on means over a dither period, so it moves in steps of about one.
_settling_time = partial(
    metric,
    needs=("speed_mps", "sideslip_deg"),
    worse="higher",
    least_spread=13.0,
    null_is_never=True,
)


def _word_both(
    shown: str | None, bound: str, metrics: Metrics, target: Target, since: str = ""
) -> str:
    if shown is None:
        return f"never converged, {bound}; {_unsettled(metrics, target)}"
    speed_s, sideslip_s = (metrics[f"{c}_convergence_time_s"] or 0.0 for c in ("speed", "sideslip"))
    last = f"{'speed' if speed_s > sideslip_s else 'sideslip'} was the last to settle"
    order = "both settled together" if speed_s == sideslip_s else last
    return f"converged at {shown}{since}, {bound}; {order}"


def _word_again(shown: str | None, bound: str, metrics: Metrics, target: Target) -> str:
    if shown is None and target.changed_at_s is None:
        return f"nothing to converge again after, {bound}; add a payload or wind event"
    return _word_both(shown, bound, metrics, target, " after the change")


def _word_channel(channel: str) -> Wording:
    def word(shown: str | None, bound: str, metrics: Metrics, target: Target) -> str | None:
        if shown is not None:
            return None
        return f"{channel} never converged, {bound}; {_unsettled(metrics, target, channel)}"

    return word


@_settling_time(wording=_word_both)
def convergence_time_s(trace: Trace, target: Target) -> float | None:
    """The later of the speed's and the sideslip's convergence times. Null if either is null."""
    speed_s, sideslip_s = _channel_times_s(trace, target)
    return None if speed_s is None or sideslip_s is None else max(speed_s, sideslip_s)


@_settling_time(wording=_word_again)
def reconvergence_time_s(trace: Trace, target: Target) -> float | None:
    """The convergence time, counted from the last `payload` or `wind` event in seeking.

    Null if there was none.
    """
    both_s = convergence_time_s(trace, target)
    return None if both_s is None or target.changed_at_s is None else both_s - target.changed_at_s


@_settling_time(wording=_word_channel("speed"))
def speed_convergence_time_s(trace: Trace, target: Target) -> float | None:
    """The time from the start of seeking until the speed converged.

    It is 0 if the speed never left its band, and is never earlier than the last `payload` or `wind`
    event. Null if the speed did not converge.
    """
    return _channel_times_s(trace, target)[0]


@_settling_time(wording=_word_channel("sideslip"))
def sideslip_convergence_time_s(trace: Trace, target: Target) -> float | None:
    """The time from the start of seeking until the sideslip converged, by the same rules as for the
    speed.
    """
    return _channel_times_s(trace, target)[1]


def _word_cost(shown: str | None, bound: str, metrics: Metrics, target: Target) -> str:
    band = f"within {target.bands.cost_pct:g} % of the best"
    if shown is not None:
        return f"the cost came {band} at {shown}, {bound}"
    reason = _cannot_tell(metrics, target) or (
        f"it did not stay {band} for the last {target.bands.held_s:g} s "
        f"(it ended {metrics['final_cost_excess_pct']:.1f} % above)"
    )
    return f"the cost never converged, {bound}; {reason}"


@_settling_time(wording=_word_cost)
def cost_convergence_time_s(trace: Trace, target: Target) -> float | None:
    """The time from the start of seeking until the steady cost at the averaged speed and sideslip
    came within `bands.cost_pct` of the optimum's, by the same rules as for the speed.
    """
    seek, period_s = trace.during(Phase.SEEK), target.settings.controller.common_period_s
    if target.model is None or (optimum := target.optimum) is None or seek.duration_s <= period_s:
        return None
    time_s, speed_error, sideslip_error = averaged_errors(seek, optimum, period_s)
    rows = np.append(np.diff(time_s // _COST_STEP_S) > 0, True)
    cost = target.model.cost(
        optimum.speed_mps + speed_error[rows], optimum.sideslip_deg + sideslip_error[rows]
    )
    excess_pct = np.interp(time_s, time_s[rows], 100.0 * (cost / optimum.cost - 1.0))
    return _settled_s(time_s, excess_pct / target.bands.cost_pct, seek, target)


def averaged_errors(
    seek: Trace, optimum: Optimum, period_s: float
) -> tuple[Floats, Floats, Floats]:
    """Time from the start of seeking, and both errors averaged over a period centred on it."""
    time_s = seek["time_s"] - seek["time_s"][0]
    starts_s = time_s[time_s <= time_s[-1] - period_s]
    speed_mps = signals.window_means(time_s, seek["speed_mps"], starts_s, period_s)
    flown_deg = signals.continuous_sideslip_deg(seek["sideslip_deg"])
    sideslip_deg = signals.window_means(time_s, flown_deg, starts_s, period_s)
    return (
        starts_s + 0.5 * period_s,
        speed_mps - optimum.speed_mps,
        signals.sideslip_difference_deg(sideslip_deg, optimum.sideslip_deg),
    )


@once_per_flight
def _channel_times_s(trace: Trace, target: Target) -> tuple[float | None, float | None]:
    seek, period_s = trace.during(Phase.SEEK), target.settings.controller.common_period_s
    if (optimum := target.optimum) is None or seek.duration_s <= period_s:
        return None, None
    time_s, speed_error, sideslip_error = averaged_errors(seek, optimum, period_s)
    return (
        _settled_s(time_s, np.abs(speed_error) / target.bands.speed_mps, seek, target),
        _settled_s(time_s, np.abs(sideslip_error) / target.bands.sideslip_deg, seek, target),
    )


def _settled_s(time_s: Floats, share_of_band: Floats, seek: Trace, target: Target) -> float | None:
    outside = np.flatnonzero(~(share_of_band <= 1.0))  # NaN counts as outside
    if len(outside) and outside[-1] == len(share_of_band) - 1:
        return None
    entered_s = float(time_s[outside[-1] + 1]) if len(outside) else 0.0
    entered_s = max(entered_s, target.changed_at_s or 0.0)
    return entered_s if entered_s <= seek.duration_s - target.bands.held_s else None


def _cannot_tell(metrics: Metrics, target: Target) -> str | None:
    held_s = target.bands.held_s
    if target.optimum is None:
        return "no optimum is known"
    if target.settings.duration_s <= (needed_s := (target.changed_at_s or 0.0) + held_s):
        return f"the bands must hold for {held_s:g} s, so make duration_s over {needed_s:g}"
    if None in (metrics["final_speed_mps"], metrics["final_sideslip_deg"]):
        return "seeking lasted less than one dither period, or its record has gaps"
    return None


def _unsettled(metrics: Metrics, target: Target, only: str | None = None) -> str:
    if reason := _cannot_tell(metrics, target):
        return reason
    optimum, bands = target.optimum, target.bands
    assert optimum
    best_deg = signals.nearest_branch_deg(optimum.sideslip_deg, target.settings.start.sideslip_deg)
    final_deg = signals.nearest_branch_deg(metrics["final_sideslip_deg"] or 0.0, best_deg)
    channels = (
        ("speed", " m/s", optimum.speed_mps, bands.speed_mps, metrics["final_speed_mps"]),
        ("sideslip", "°", best_deg, bands.sideslip_deg, final_deg),
    )
    return " and ".join(
        f"{channel} did not stay within ±{band:g}{unit} of {best:.1f}{unit} for the last "
        f"{bands.held_s:g} s (it ended at {final:.1f}{unit})"
        for channel, unit, best, band, final in channels
        if metrics[f"{channel}_convergence_time_s"] is None and only in (None, channel)
    )
