"""Holds metrics against a scenario's expectations, and says in words how each came out."""

from __future__ import annotations

from esc_harness.scenario.expect import Expect, Limit
from esc_harness.scenario.windows import shortest_hold_s
from esc_harness.scoring.check import Check
from esc_harness.scoring.metrics import Metrics
from esc_harness.scoring.target import Target

_UNITS = {"_s": " s", "_mps": " m/s", "_deg": "°", "_pct": " %", "_m": " m", "_wh": " Wh"}


def check_ending(expect: Expect, outcome: str, detail: str, final_mode: str | None) -> list[Check]:
    ended = f"the mission ended as '{outcome}'" + (f" ({detail})" if detail else "")
    wanted = expect.outcome.value
    checks = [
        Check(name="outcome", passed=outcome == wanted, message=f"{ended}, expected '{wanted}'")
    ]
    if expect.final_mode:
        message = f"the autopilot ended in '{final_mode}', expected '{expect.final_mode}'"
        checks.append(
            Check(name="final_mode", passed=final_mode == expect.final_mode, message=message)
        )
    return checks


def check_limits(expect: Expect, metrics: Metrics, target: Target) -> list[Check]:
    checks = []
    for name, limit in expect.limits.items():
        value = metrics[name]
        if name == "final_sideslip_deg" and value is not None:
            value = _nearest_turn_deg(value, limit)
        message = _describe(name, value, limit, metrics, target)
        checks.append(Check(name=name, passed=_meets(value, limit), message=message))
    return checks


def split_unit(metric: str) -> tuple[str, str]:
    """A metric's name in words, and its unit as it follows a number."""
    for suffix, unit in _UNITS.items():
        if metric.endswith(suffix):
            return metric.removesuffix(suffix).replace("_", " "), unit
    return metric.replace("_", " "), ""


def _meets(value: float | None, limit: Limit) -> bool:
    return (
        value is not None
        and (limit.min is None or value >= limit.min)
        and (limit.max is None or value <= limit.max)
    )


def _nearest_turn_deg(sideslip_deg: float, limit: Limit) -> float:
    """The same sideslip, whole half turns on, so that a range may straddle 0° or 180°."""
    if limit.min is None or limit.max is None:
        return sideslip_deg
    return sideslip_deg + 180.0 * round((0.5 * (limit.min + limit.max) - sideslip_deg) / 180.0)


def _describe(
    name: str, value: float | None, limit: Limit, metrics: Metrics, target: Target
) -> str:
    words, unit = split_unit(name)
    if limit.min is None:
        bound = f"limit {limit.max:g}{unit}"
    elif limit.max is None:
        bound = f"needs at least {limit.min:g}{unit}"
    else:
        bound = f"needs {limit.min:g} to {limit.max:g}{unit}"

    if name in ("convergence_time_s", "reconvergence_time_s"):
        since = " after the change" if name.startswith("re") else ""
        if value is not None:
            return f"converged at {_number(value, limit)} s{since}, {bound}; {_slowest(metrics)}"
        if since and target.changed_at_s is None:
            return f"nothing to converge again after, {bound}; add a payload or wind event"
        return f"never converged, {bound}; {_unsettled(metrics, target)}"
    if value is not None:
        return f"{words} {_number(value, limit)}{unit}, {bound}"
    if name.endswith("_convergence_time_s"):
        channel = name.partition("_")[0]
        return f"{channel} never converged, {bound}; {_unsettled(metrics, target, channel)}"
    if name == "perturbation_cost_pct":
        hold_s = shortest_hold_s(target.settings.controller.common_period_s)
        bound += f"; it needs the power of two holds, each longer than {hold_s:.1f} s"
    return f"{words} could not be measured, {bound}"


def _number(value: float, limit: Limit) -> str:
    """Three figures, or more if the value would otherwise look equal to its limit, or across it."""
    text = f"{value:.0f}" if abs(value) >= 100 else f"{value:.3g}"
    shown = float(text)
    misleads = shown in (limit.min, limit.max) or _meets(shown, limit) != _meets(value, limit)
    return f"{value:.10g}" if misleads else text


def _slowest(metrics: Metrics) -> str:
    speed_s, sideslip_s = (metrics[f"{c}_convergence_time_s"] or 0.0 for c in ("speed", "sideslip"))
    if speed_s == sideslip_s:
        return "both settled together"
    return f"{'speed' if speed_s > sideslip_s else 'sideslip'} was the last to settle"


def _unsettled(metrics: Metrics, target: Target, only: str | None = None) -> str:
    optimum, bands = target.optimum, target.bands
    if optimum is None:
        return "no optimum is known"
    if target.settings.duration_s <= (needed_s := (target.changed_at_s or 0.0) + bands.held_s):
        return f"the bands must hold for {bands.held_s:g} s, so make duration_s over {needed_s:g}"
    if None in (metrics["final_speed_mps"], metrics["final_sideslip_deg"]):
        return "seeking lasted less than one dither period, or its record has gaps"
    channels = (
        ("speed", "mps", " m/s", optimum.speed_mps, bands.speed_mps),
        ("sideslip", "deg", "°", optimum.sideslip_deg, bands.sideslip_deg),
    )
    return " and ".join(
        f"{channel} did not stay within ±{band:g}{unit} of {best:.1f}{unit} for the last "
        f"{bands.held_s:g} s (it ended at {metrics[f'final_{channel}_{suffix}']:.1f}{unit})"
        for channel, suffix, unit, best, band in channels
        if metrics[f"{channel}_convergence_time_s"] is None and only in (None, channel)
    )
