"""Holds metrics against a scenario's expectations, and says in words how each came out."""

from __future__ import annotations

from functools import partial

from esc_harness.extension_files import call_guarded
from esc_harness.metric import Metrics
from esc_harness.scenario.expect import Expect, Limit
from esc_harness.scoring.check import Check
from esc_harness.scoring.target import Target
from esc_onboard.safety import Outcome


def check_ending(expect: Expect, outcome: str, detail: str, final_mode: str | None) -> list[Check]:
    ended = f"the mission ended as '{outcome}'" + (f" ({detail})" if detail else "")
    wanted = f"'{expect.outcome.value}'" if isinstance(expect.outcome, Outcome) else "a safe ending"
    found = {"outcome": (expect.accepts(outcome), f"{ended}, expected {wanted}")}
    if expect.final_mode:
        message = f"the autopilot ended in '{final_mode}', expected '{expect.final_mode}'"
        found["final_mode"] = final_mode == expect.final_mode, message
    return [
        Check(name=name, passed=passed, message=message, safety=True)
        for name, (passed, message) in found.items()
    ]


def check_limits(expect: Expect, metrics: Metrics, target: Target) -> list[Check]:
    checks, declared = [], target.catalogue.metrics
    for name, limit in expect.limits.items():
        value = metrics[name]
        if name == "final_sideslip_deg" and value is not None:
            value = _nearest_turn_deg(value, limit)
        message = _describe(name, value, limit, metrics, target)
        passed, safety = _meets(value, limit), declared[name].safety
        checks.append(Check(name=name, passed=passed, message=message, safety=safety))
    return checks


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
    metric = target.catalogue.metrics[name]
    words, unit = metric.words, metric.unit
    if limit.min is None:
        bound = f"limit {limit.max:g}{unit}"
    elif limit.max is None:
        bound = f"needs at least {limit.min:g}{unit}"
    else:
        bound = f"needs {limit.min:g} to {limit.max:g}{unit}"

    shown = None if value is None else f"{_number(value, limit)}{unit}"
    plain = f"{words} {shown or 'could not be measured'}, {bound}"
    if not metric.wording:
        return plain
    word = partial(metric.wording, shown, bound, metrics, target)
    is_own = name in target.catalogue.own_metrics
    return (call_guarded(f"your metric '{name}'", metric.code, word) if is_own else word()) or plain


def _number(value: float, limit: Limit) -> str:
    """Three figures, or more if the value would otherwise look equal to its limit, or across it."""
    text = f"{value:.0f}" if abs(value) >= 100 else f"{value:.3g}"
    shown = float(text)
    misleads = shown in (limit.min, limit.max) or _meets(shown, limit) != _meets(value, limit)
    return f"{value:.10g}" if misleads else text
