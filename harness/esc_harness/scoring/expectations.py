"""Holds metrics against a scenario's expectations, and says in words how each came out."""

from __future__ import annotations

from esc_harness.scenario.expect import Expect, Limit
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
        passed = (
            value is not None
            and (limit.min is None or value >= limit.min)
            and (limit.max is None or value <= limit.max)
        )
        checks.append(
            Check(name=name, passed=passed, message=_describe(name, limit, metrics, target))
        )
    return checks


def split_unit(metric: str) -> tuple[str, str]:
    """A metric's name in words, and its unit as it follows a number."""
    for suffix, unit in _UNITS.items():
        if metric.endswith(suffix):
            return metric.removesuffix(suffix).replace("_", " "), unit
    return metric.replace("_", " "), ""


def _describe(name: str, limit: Limit, metrics: Metrics, target: Target) -> str:
    words, unit = split_unit(name)
    value = metrics[name]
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
    if value is None:
        short = "; both holds must last two dither periods and 5 s" if "perturb" in name else ""
        return f"{words} could not be measured, {bound}{short}"
    return f"{words} {_number(value, limit)}{unit}, {bound}"


def _number(value: float, limit: Limit) -> str:
    """Three figures, or more if the value would otherwise look equal to its limit."""
    text = f"{value:.0f}" if abs(value) >= 100 else f"{value:.3g}"
    return f"{value:.10g}" if float(text) in (limit.min, limit.max) else text


def _slowest(metrics: Metrics) -> str:
    speed_s, sideslip_s = (metrics[f"{c}_convergence_time_s"] or 0.0 for c in ("speed", "sideslip"))
    if speed_s == sideslip_s:
        return "both settled together"
    return f"{'speed' if speed_s > sideslip_s else 'sideslip'} was the last to settle"


def _unsettled(metrics: Metrics, target: Target) -> str:
    optimum, bands = target.optimum, target.bands
    if optimum is None:
        return "no optimum is known"
    if metrics["final_speed_mps"] is None:
        return "seeking lasted less than one dither period"
    channels = (
        ("speed", "mps", " m/s", optimum.speed_mps, bands.speed_mps),
        ("sideslip", "deg", "°", optimum.sideslip_deg, bands.sideslip_deg),
    )
    return " and ".join(
        f"{channel} did not stay within ±{band:g}{unit} of {best:.1f}{unit} for the last "
        f"{bands.held_s:g} s (it ended at {metrics[f'final_{channel}_{suffix}']:.1f}{unit})"
        for channel, suffix, unit, best, band in channels
        if metrics[f"{channel}_convergence_time_s"] is None
    )
