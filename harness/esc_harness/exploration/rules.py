"""What must hold in any conditions, and the symptom that a flight shows if it does not."""

from __future__ import annotations

import re
from functools import cache
from typing import Any

import yaml
from pydantic import BaseModel

from esc_harness import shipped
from esc_harness.events import LinkFault, PowerSensorFault
from esc_harness.runs.result import RunResult
from esc_harness.scenario.expect import ANY_SAFE_ENDING, Expect
from esc_harness.scenario.schema import Scenario

CRASH, FAILURE_DETECTOR = "crashed", "failure_detector"

_SMOOTH = (
    *("max_setpoint_jump_m", "max_setpoint_jump_mps", "max_setpoint_jump_deg"),
    *("max_speed_change_mps2", "speed_limit_excess_mps"),
    *("velocity_feed_forward_error_mps", "acceleration_feed_forward_error_mps2"),
    *("yaw_feed_forward_error_dps", "max_requests_per_s", "misaddressed_commands"),
)
# No code can answer sooner than a poor link lets it know.
_PROMPT = (
    *("time_beyond_limits_s", "commands_after_handover_s", "schedule_error_s"),
    *("max_heartbeat_gap_s", "max_log_gap_s"),
)
WHOLE_ROUTE = "whole_route"
_LOSSY_LINK_S = 6.0  # of one report a second, that many may be lost in a row
_RUNAWAY_MPS, _STALLED_S = 3.0, 90.0
_POWER_LATENCY_S = 0.2
_ANY_SAFE_ENDING = Expect.model_validate({"outcome": ANY_SAFE_ENDING})


class Symptom(BaseModel, frozen=True):
    rule: str
    """An outcome, a metric, or one of the checks that fail any flight."""
    message: str
    place: str = ""
    """What tells two defects under one rule apart: the line that raised, or the limit's key."""
    most: float | None = None
    """If the rule is a limit on a metric."""

    def is_like(self, other: Symptom) -> bool:
        return (self.rule, self.place) == (other.rule, other.place)

    @property
    def expect(self) -> dict[str, Any]:
        """What a scenario must ask, beyond a safe ending, to fail on it."""
        return {} if self.most is None else {self.rule: {"max": self.most}}


@cache
def shipped_conduct() -> dict[str, dict[str, float]]:
    return dict(yaml.safe_load(shipped.CONDUCT.read_text(encoding="utf-8"))["expect"])


def symptoms_of(result: RunResult, scenario: Scenario) -> list[Symptom]:
    """After a crash, or with the vehicle out of control, the rest would only be its effects."""
    if result.outcome is None:
        return []
    if not _ANY_SAFE_ENDING.accepts(result.outcome):
        message = next(check.message for check in result.checks if check.name == "outcome")
        line = re.search(r"[^\s/]+\.py:\d+", message)
        message = re.sub(r", expected [^,]+$", "", message)
        return [Symptom(rule=result.outcome, message=message, place=line[0] if line else "")]
    if result.verdict == "error":  # an event left no mark, so only the ending says anything
        return []
    found = []
    for check in result.checks:
        if check.name == FAILURE_DETECTOR:
            return [Symptom(rule=check.name, message=check.message)]
        if check.name in ("safety", "steady_ending", WHOLE_ROUTE):
            key = check.message.split()[0] * (check.name == "safety")
            found.append(Symptom(rule=check.name, message=check.message, place=key))
    for name, most in _limits(scenario).items():
        if (value := result.metrics.get(name)) is not None and value > most:
            traits = result.traits(name)
            message = f"{traits.words} {value:.3g}{traits.unit}, limit {most:g}{traits.unit}"
            found.append(Symptom(rule=name, message=message, most=most))
    return found


def metrics_held(scenario: Scenario) -> set[str]:
    """Those that `symptoms_of` reads."""
    return set(_limits(scenario))


def _limits(scenario: Scenario) -> dict[str, float]:
    """None for a program: these were set for how our own mission flies and talks."""
    if not scenario.controller.form.flies_our_mission:
        return {}
    conduct, safety = shipped_conduct(), scenario.safety
    late_s = sum(
        2.0 * event.delay_s + min(event.duration_s + 1.0, _LOSSY_LINK_S) * bool(event.loss_pct)
        for event in scenario.events
        if isinstance(event, LinkFault)
    )
    # Each bad reading takes this long to be known for one.
    noticing_s = max(safety.power_frozen_s, safety.power_timeout_s) + _POWER_LATENCY_S
    bad_readings = sum(isinstance(event, PowerSensorFault) for event in scenario.events)
    return {
        **{name: conduct[name]["max"] for name in _SMOOTH},
        **{name: round(conduct[name]["max"] + late_s, 2) for name in _PROMPT},
        "blind_adaptation_s": round(max(bad_readings, 1) * noticing_s + late_s, 2),
        "estimate_beyond_limits_mps": _RUNAWAY_MPS,
        "stalled_s": _STALLED_S,
    }
