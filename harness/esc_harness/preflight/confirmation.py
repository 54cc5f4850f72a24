"""What the field flight shows on the chosen backend: good conduct, and each safe ending."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from esc_harness import events as e
from esc_harness import shipped
from esc_harness.exploration.rules import shipped_conduct
from esc_harness.preflight.field_flight import FIELD_NAME, FLIGHT_NAME, unless_written
from esc_harness.scenario.loading import load_runs
from esc_harness.scenario.px4_flight import flight_parameters
from esc_harness.scenario.run import Run
from esc_harness.scenario.schema import Scenario
from esc_harness.scoring.target import target_of
from esc_onboard.safety import Outcome

# A flight that works four times in five misses all of these less than once in a hundred.
_TRIES = 3
_ENDINGS = ("low-battery", "pilot-takeover", "link-lost", "gps-loss", "sigterm")
# The other limits of conduct were set for the shipped vehicle, paths and air.
_CONDUCT_ANYWHERE = (
    *("max_setpoint_jump_m", "max_setpoint_jump_mps", "max_setpoint_jump_deg"),
    *("max_speed_change_mps2", "setpoint_rate_hz", "time_beyond_limits_s"),
    *("commands_after_handover_s", "max_requests_per_s", "max_heartbeat_gap_s"),
    *("misaddressed_commands", "max_log_gap_s"),
)
_KEPT_IN_ENDINGS = ("max_tilt_deg", "min_height_m", "max_distance_m", "max_speed_mps")
_HOLD = 5  # of COM_OBL_RC_ACT


def confirming_flight(run: Run) -> Run:
    conduct = _conduct_of(run)
    ends = {f"{name}.{end}": value for name in conduct for end, value in conduct[name].items()}
    values = unless_written(ends, run.scenario)
    return replace(run.changed({**values, "trials": None}), tries=_TRIES)


def safety_endings(field: Run) -> list[Run]:
    """The shipped faults that end a mission, on the field flight's vehicle and settings."""
    endings, safety, start = [], field.scenario.safety, _start_at_speed(field.scenario)
    for fault in load_runs([shipped.SCENARIOS / "faults" / f"{name}.yaml" for name in _ENDINGS]):
        (event,) = fault.scenario.events
        if isinstance(event, e.LowBattery):
            if not safety.min_battery_pct:
                continue
            event = event.model_copy(update={"remaining_pct": 0.9 * safety.min_battery_pct})
        elif isinstance(event, e.LinkFault):
            event = event.model_copy(update={"duration_s": safety.link_timeout_s + 3.0})
        if field.scenario.path.is_route:
            event = event.model_copy(update={"at_s": _on_the_route_s(field.scenario, event.at_s)})
        values = {
            "start": start,
            "duration_s": fault.scenario.duration_s,
            "hold_s": 0,
            "events": [event.model_dump(mode="json")],
            "expect": _expected_of(fault, field, event),
        }
        name = f"{FIELD_NAME}-{fault.name}{field.name.removeprefix(FLIGHT_NAME)}"
        endings.append(Run(field.changed(values).scenario).named(name))
    return endings


def _on_the_route_s(scenario: Scenario, at_s: float) -> float:
    """A short route must not end before the fault has shown."""
    return round(min(at_s, scenario.least_seeking_s / 3.0), 1)


def _start_at_speed(scenario: Scenario) -> dict[str, float]:
    """A fault strikes early, but must meet the speed of most of the flight: the optimum's.

    A slower optimum leaves the start as it is. So does a program, which chooses its own.
    """
    start, target = scenario.start, target_of(scenario)
    best_mps = target.optimum.speed_mps if target.optimum else 0.0
    if target.routes:
        best_mps = float(target.routes[0][1].best_fixed.speed_mps.max())
    best_mps *= scenario.controller.form.flies_our_mission
    speed_mps = max(start.speed_mps, math.floor(10.0 * best_mps) / 10.0)
    return {"speed_mps": speed_mps, "sideslip_deg": start.sideslip_deg}


def _expected_of(fault: Run, field: Run, event: e.Event) -> dict[str, Any]:
    written, conduct = fault.to_data()["expect"], shipped_conduct()
    expect = {name: limit for name, limit in written.items() if name not in conduct}
    if not field.scenario.controller.form.flies_our_mission:
        expect = ending_of_a_program(expect)
    limits = field.scenario.expect.limits
    for name in (*_conduct_of(field), *_KEPT_IN_ENDINGS):
        if name in limits:
            expect[name] = limits[name].model_dump()
    if isinstance(event, e.LowBattery) and field.scenario.path.is_route:
        # So near the start, half of the cut-off may or may not bring it home. Either is safe.
        del expect["final_mode"]
    if isinstance(event, e.GpsLoss):  # it drifts with the wind
        expect.pop("max_distance_m", None)
    holds = flight_parameters(field.scenario).get("COM_OBL_RC_ACT", _HOLD) == _HOLD
    if isinstance(event, e.LinkFault) and not holds:  # the lab has chosen Return or Land
        expect.pop("final_mode", None)
    return expect


def _conduct_of(run: Run) -> dict[str, Any]:
    """None for a program, whose setpoints and log the harness cannot judge."""
    names = _CONDUCT_ANYWHERE if run.scenario.controller.form.flies_our_mission else ()
    return {name: limit for name, limit in shipped_conduct().items() if name in names}


def ending_of_a_program(ours: Mapping[str, Any]) -> dict[str, Any]:
    """What to expect in place of `ours`. Why a program let go cannot be seen from outside."""
    outcome = Outcome(ours["outcome"])
    return {
        "outcome": (outcome if outcome is Outcome.TERMINATED else Outcome.LEFT_OFFBOARD).value,
        # On a low battery, Return is as good a choice as Land.
        "final_mode": None if outcome is Outcome.LOW_BATTERY else ours["final_mode"],
        "offboard_returns": {"max": 0},
        "max_tilt_deg": ours.get("max_tilt_deg"),
    }
