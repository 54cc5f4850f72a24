"""What the field flight shows on the chosen backend: good conduct, and each safe ending."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import yaml

from esc_harness import shipped
from esc_harness.backends.world.px4_parameters import flight_parameters
from esc_harness.preflight.field_flight import FIELD_NAME, FLIGHT_NAME, changed
from esc_harness.preflight.program import ending_of_a_program
from esc_harness.scenario import events as e
from esc_harness.scenario.loading import load_runs, run_from_data
from esc_harness.scenario.run import Run
from esc_harness.scenario.schema import Scenario
from esc_harness.scoring.target import target_of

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
    unset = {n: v for n, v in _conduct_of(run).items() if n not in run.scenario.expect.limits}
    values = {f"expect.{name}": limit for name, limit in unset.items()}
    return replace(changed(run, {**values, "trials": None}), tries=_TRIES)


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
        data = yaml.safe_load(field.to_yaml()) | {
            "start": start,
            "duration_s": fault.scenario.duration_s,
            "hold_s": 0,
            "events": [event.model_dump(mode="json")],
            "expect": _expected_of(fault, field, event),
        }
        name = f"{FIELD_NAME}-{fault.name}{field.name.removeprefix(FLIGHT_NAME)}"
        endings.append(run_from_data(data).named(name))
    return endings


def _start_at_speed(scenario: Scenario) -> dict[str, float]:
    """A fault strikes early, but must meet the speed of most of the flight: the optimum's.

    A slower optimum leaves the start as it is. So does a program, which chooses its own.
    """
    start, optimum = scenario.start, target_of(scenario).optimum
    best_mps = 0.0 if scenario.controller.command or not optimum else optimum.speed_mps
    speed_mps = max(start.speed_mps, math.floor(10.0 * best_mps) / 10.0)
    return {"speed_mps": speed_mps, "sideslip_deg": start.sideslip_deg}


def _expected_of(fault: Run, field: Run, event: e.Event) -> dict[str, Any]:
    written, conduct = yaml.safe_load(fault.to_yaml())["expect"], _shipped_conduct()
    expect = {name: limit for name, limit in written.items() if name not in conduct}
    if field.scenario.controller.command:
        expect = ending_of_a_program(expect)
    limits = field.scenario.expect.limits
    for name in (*_conduct_of(field), *_KEPT_IN_ENDINGS):
        if name in limits:
            expect[name] = limits[name].model_dump()
    if isinstance(event, e.GpsLoss):  # it drifts with the wind
        expect.pop("max_distance_m", None)
    holds = flight_parameters(field.scenario).get("COM_OBL_RC_ACT", _HOLD) == _HOLD
    if isinstance(event, e.LinkFault) and not holds:  # the lab has chosen Return or Land
        expect.pop("final_mode", None)
    return expect


def _conduct_of(run: Run) -> dict[str, Any]:
    """None for a program, whose setpoints and log the harness cannot judge."""
    names = () if run.scenario.controller.command else _CONDUCT_ANYWHERE
    return {name: limit for name, limit in _shipped_conduct().items() if name in names}


def _shipped_conduct() -> dict[str, Any]:
    return dict(yaml.safe_load(shipped.CONDUCT.read_text(encoding="utf-8"))["expect"])
