"""How fast the search converged, how well, and what its dither cost."""

from __future__ import annotations

import numpy as np

from esc_harness.physics.optimum import Optimum
from esc_harness.scenario.windows import FINAL_WINDOW_S, HOLD_SETTLE_S, MIN_HOLD_PERIODS
from esc_harness.scoring import signals
from esc_harness.scoring.target import Target
from esc_harness.trace import Floats, Trace
from esc_onboard.mission import Phase


def convergence_metrics(seek: Trace, target: Target) -> dict[str, float | None]:
    optimum, period_s = target.optimum, target.settings.controller.common_period_s
    if optimum is None or seek.duration_s <= period_s:
        return {}
    time_s, speed_error, sideslip_error = averaged_errors(seek, optimum, period_s)
    earliest_s = target.changed_at_s or 0.0
    latest_s = seek.duration_s - target.bands.held_s

    def settled_s(inside: Floats) -> float | None:
        outside = np.flatnonzero(~(inside <= 1.0))  # NaN counts as outside
        if len(outside) and outside[-1] == len(inside) - 1:
            return None
        entered_s = max(float(time_s[outside[-1] + 1]) if len(outside) else 0.0, earliest_s)
        return entered_s if entered_s <= latest_s else None

    speed_s = settled_s(np.abs(speed_error) / target.bands.speed_mps)
    sideslip_s = settled_s(np.abs(sideslip_error) / target.bands.sideslip_deg)
    both_s = None if speed_s is None or sideslip_s is None else max(speed_s, sideslip_s)
    changed = both_s is not None and target.changed_at_s is not None
    return {
        "convergence_time_s": both_s,
        "reconvergence_time_s": both_s - earliest_s if both_s is not None and changed else None,
        "speed_convergence_time_s": speed_s,
        "sideslip_convergence_time_s": sideslip_s,
    }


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


def final_metrics(seek: Trace, target: Target) -> dict[str, float | None]:
    period_s = target.settings.controller.common_period_s
    periods = min(max(round(FINAL_WINDOW_S / period_s), 1), int(seek.duration_s / period_s))
    if periods == 0:
        return {}
    time_s, window_s = seek["time_s"], periods * period_s
    speed_mps = signals.last_mean(time_s, seek["speed_mps"], window_s)
    flown_deg = signals.continuous_sideslip_deg(seek["sideslip_deg"])
    sideslip_deg = signals.last_mean(time_s, flown_deg, window_s) % 180.0
    if not np.isfinite(speed_mps + sideslip_deg):
        return {}
    metrics: dict[str, float | None] = {
        "final_speed_mps": speed_mps,
        "final_sideslip_deg": sideslip_deg,
    }
    if target.model and (optimum := target.optimum):
        off_deg = signals.sideslip_difference_deg(sideslip_deg, optimum.sideslip_deg)
        cost = float(target.model.cost(speed_mps, sideslip_deg))
        metrics["final_speed_error_mps"] = abs(speed_mps - optimum.speed_mps)
        metrics["final_sideslip_error_deg"] = abs(off_deg)
        metrics["final_cost_excess_pct"] = 100.0 * (cost / optimum.cost - 1.0)
    return metrics


def dither_period_error_pct(seek: Trace, target: Target) -> float | None:
    """The commanded speed dither's period, between its upward crossings, against the set one."""
    if "speed_reference_mps" not in seek or "speed_estimate_mps" not in seek:
        return None
    dither_mps = seek["speed_reference_mps"] - seek["speed_estimate_mps"]
    crossings_s = seek["time_s"][1:][(dither_mps[:-1] < 0.0) & (dither_mps[1:] >= 0.0)]
    if len(crossings_s) < 2:
        return None
    period_s = 2.0 * np.pi / target.settings.controller.speed.frequency_rad_s
    return 100.0 * abs(float(np.median(np.diff(crossings_s))) / period_s - 1.0)


def perturbation_cost_pct(trace: Trace, target: Target) -> float | None:
    holds = trace.during(Phase.HOLD_DITHER), trace.during(Phase.HOLD_STEADY)
    period_s = target.settings.controller.common_period_s
    periods = int((min(hold.duration_s for hold in holds) - HOLD_SETTLE_S) / period_s)
    if periods < MIN_HOLD_PERIODS or "power_w" not in trace:
        return None

    def cost(hold: Trace) -> float:
        power_w, speed_mps = (
            signals.tapered_last_mean(hold["time_s"], hold[name], periods * period_s)
            for name in ("power_w", "speed_mps")
        )
        return power_w / max(speed_mps, 1e-9) if target.settings.objective == "range" else power_w

    with_dither, without = map(cost, holds)
    return 100.0 * (with_dither / without - 1.0) if without > 0.0 else None
