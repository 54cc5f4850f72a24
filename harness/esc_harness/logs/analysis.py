"""Scores one real flight as a simulated one is scored, and says what its log cannot tell."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, Literal

import numpy as np
from pydantic import BaseModel

from esc_harness.built_in_metrics.safety import final_mode
from esc_harness.catalogue import BUILT_IN_METRICS
from esc_harness.logs.phases import SLACK_S, Window, add_phases
from esc_harness.logs.power_map import Cell, power_map
from esc_harness.logs.recording import Recording, seconds_per_row
from esc_harness.logs.route_coverage import Coverage, coverage_of, other_route, route_notes
from esc_harness.logs.route_frame import in_route_frame
from esc_harness.logs.series import BRIDGED_S
from esc_harness.physics.optimum import Optimum
from esc_harness.scenario.expect import Expect
from esc_harness.scenario.schema import Scenario
from esc_harness.scoring.check import Check
from esc_harness.scoring.diagnosis import diagnose
from esc_harness.scoring.expectations import check_ending, check_limits
from esc_harness.scoring.metrics import Metrics, compute_metrics, measured
from esc_harness.scoring.target import Target, target_of
from esc_harness.trace import Trace
from esc_onboard.mission import Phase
from esc_onboard.safety import Outcome
from esc_onboard.settings import PathSettings, Settings

_OF_A_WHOLE_ROUTE = ("route_energy_wh", "route_excess_pct", "route_time_s", "energy_saved_pct")
_UNUSED_ON_A_ROUTE = ("duration_s", "hold_s")
_TOO_LONG_TO_SHOW = (".path.points_m", ".path.speeds_mps", ".path.fence")


class FlightResult(BaseModel, frozen=True):
    """One entry of `flights` in `results.json`. None is what the log cannot tell."""

    name: str
    files: list[str]
    verdict: Literal["pass", "fail"] | None
    flew: bool
    duration_s: float
    airborne_s: float
    energy_wh: float | None
    battery_energy_wh: dict[int, float | None]
    max_speed_mps: float | None
    phase_source: str | None
    seek_start_s: float | None
    seek_duration_s: float | None
    route_legs: int | None = None
    route_legs_flown: int | None = None
    objective: str | None
    outcome: str | None
    metrics: dict[str, float | None]
    optimum: Optimum | None
    checks: list[Check]
    diagnosis: list[str]
    notes: list[str]
    facts: dict[str, str]
    power_map: list[Cell]
    folder: str | None = None


def analyze_flight(
    recording: Recording, scenario: Scenario | None = None, window: Window | None = None
) -> tuple[FlightResult, Trace]:
    own_settings = _own_settings(recording, scenario)
    settings = own_settings or (scenario.settings if scenario else None)
    target = target_for(recording, scenario)
    path = target.settings.path
    if path.is_route:
        recording = in_route_frame(replace(recording, settings=own_settings), path)
    add_phases(recording, settings, window)
    trace = recording.trace()
    scored = _scorable(trace)
    seek = trace.during(Phase.SEEK)
    airborne_s = float(seconds_per_row(trace) @ trace["airborne"])
    duration_s, energy_wh, unmetered_s = _energy(recording)
    metrics = _metrics(trace, scored, target, settings is not None, recording.phase_source)
    metrics["energy_wh"] = None if unmetered_s else energy_wh
    route = (
        coverage_of(scored, target, recording.phase_source == "onboard_log")
        if path.is_route
        else None
    )
    if route and route.lack:
        metrics |= dict.fromkeys(_OF_A_WHOLE_ROUTE)
    outcome = recording.outcome or _shown_outcome(trace, settings, route)

    notes = [*recording.notes, *_motion_notes(trace, airborne_s)]
    if unmetered_s:
        notes.append(f"power is missing for {unmetered_s:.0f} s, which the energy leaves out")
    if route:
        notes += _route_notes(recording, trace, route, scenario, path)
    elif airborne_s:
        notes += _seeking_notes(recording, seek, scenario)
    if outcome and recording.phase_source == "flag" and "mode" not in trace:
        notes.append("the log has no flight mode: 'completed' says only that it flew long enough")
    checks, diagnosis = [], []
    if scenario:
        checks = [
            *_check_route(route, path, scenario.settings.path),
            *_check_ending(scenario.expect, outcome, recording.detail, trace),
            *_check_mission(scenario.expect, metrics, target, trace, scored),
        ]
        # Only the onboard log says what the seeker measured and wanted.
        if "cost" in scored and len(seek) and not all(check.passed for check in checks):
            diagnosis = diagnose(scored, target, scenario.expect).sentences
    result = FlightResult(
        name=recording.name,
        files=[str(file) for file in recording.files],
        verdict=("pass" if all(check.passed for check in checks) else "fail") if checks else None,
        flew=airborne_s > 0.0,
        duration_s=round(duration_s, 3),
        airborne_s=round(airborne_s, 3),
        energy_wh=energy_wh,
        battery_energy_wh=recording.battery_energy_wh,
        max_speed_mps=metrics["max_speed_mps"],
        phase_source=recording.phase_source,
        seek_start_s=round(seek["time_s"][0], 3) if len(seek) else None,
        seek_duration_s=round(seek.duration_s, 3) if len(seek) else None,
        route_legs=route.legs if route else None,
        route_legs_flown=route.legs_flown if route else None,
        objective=settings.objective if settings else None,
        outcome=outcome,
        metrics=metrics,
        optimum=target.optimum,
        checks=checks,
        diagnosis=diagnosis,
        notes=notes,
        facts=recording.facts,
        power_map=power_map(trace),
    )
    return result, trace


def target_for(recording: Recording, scenario: Scenario | None) -> Target:
    """The scenario gives the vehicle and the wind. What the vehicle was told to fly stands."""
    if scenario is None:
        return Target(recording.settings or Settings())
    settings = _own_settings(recording, scenario) or scenario.settings
    target = replace(target_of(scenario), settings=settings)
    if settings.path.is_route != scenario.path.is_route:
        return target.without_models()
    model = target.model and replace(target.model, objective=settings.objective, path=settings.path)
    routes = tuple((until_s, replace(each, settings=settings)) for until_s, each in target.routes)
    return replace(target, model=model, routes=routes)


def _own_settings(recording: Recording, scenario: Scenario | None) -> Settings | None:
    """A route may be flown without the onboard code, whose settings then say nothing of it."""
    stood_by = scenario and scenario.path.is_route and not recording.has_mission
    return None if stood_by else recording.settings


def _scorable(trace: Trace) -> Trace:
    """The rows with the whole motion. One NaN would spoil every average after it."""
    names = ("speed_mps", "sideslip_deg", "north_m", "east_m", "height_m", "tilt_deg")
    known = [np.isfinite(trace[name]) for name in names if name in trace]
    rows = np.all([flags for flags in known if flags.any()], axis=0)
    return trace.where(rows) if rows.ndim and rows.sum() > 1 else trace


def _metrics(
    trace: Trace, scored: Trace, target: Target, has_settings: bool, phase_source: str | None
) -> Metrics:
    metrics = compute_metrics(scored, target)
    speeds_mps = trace["speed_mps"][np.isfinite(trace["speed_mps"])]
    metrics["max_speed_mps"] = round(float(speeds_mps.max()), 4) if len(speeds_mps) else None
    if not has_settings:  # these would be measured against a path and objective never given
        metrics |= dict.fromkeys(
            ("max_path_error_m", "max_height_error_m", "perturbation_cost_pct")
        )
    # An exit often comes with the loss of position, in rows that are not scored.
    states = Trace({name: trace[name] for name in ("time_s", "phase", "mode") if name in trace})
    exits = measured(BUILT_IN_METRICS["unplanned_offboard_exits"], states, target)
    metrics["unplanned_offboard_exits"] = exits if phase_source else None
    return metrics


def _energy(recording: Recording) -> tuple[float, float | None, float]:
    """The log's duration, its energy, and the time of any long gaps in its power."""
    span_s = float(recording.time_s[-1] - recording.time_s[0])
    if "power_w" not in recording.signals:
        return span_s, None, 0.0
    joules, metered_s = recording.signals["power_w"].integral()
    if span_s - metered_s <= BRIDGED_S:
        return metered_s, round(joules / 3600.0, 4), 0.0
    return span_s, round(joules / 3600.0, 4), span_s - metered_s


def _shown_outcome(trace: Trace, settings: Settings | None, route: Coverage | None) -> str | None:
    """Only a whole schedule or route shows its outcome: every other ending looks like several."""
    mission = trace.during(Phase.SEEK, Phase.HOLD_STEADY)
    if settings is None or not len(mission) or not mission["airborne"][-1]:
        return None
    after = trace["phase"][trace["time_s"] > mission["time_s"][-1]]
    schedule_s = settings.duration_s + 2.0 * settings.hold_s
    whole = not route.lack if route else abs(mission.duration_s - schedule_s) < SLACK_S
    return Outcome.COMPLETED.value if whole and len(after) and after[0] == Phase.STOP else None


def _longest_gap_s(time_s: Any) -> float:
    return float(np.diff(time_s).max(initial=0.0))


def _check_route(route: Coverage | None, flown: PathSettings, planned: PathSettings) -> list[Check]:
    """Whatever the scenario expects, only a flight of the whole of its route can pass."""
    lacks = [lack for lack in (other_route(flown, planned), route and route.lack) if lack]
    if not (route or lacks):
        return []
    message = "; ".join(lacks) or "the log shows the whole route"
    return [Check(name="route", passed=not lacks, message=message)]


def _check_ending(expect: Expect, outcome: str | None, detail: str, trace: Trace) -> list[Check]:
    mode = final_mode(trace)
    unknown = {
        "outcome": outcome is None and "how the mission ended",
        "final_mode": mode is None and "the autopilot's last mode",
    }
    return [
        Check(name=check.name, passed=False, message=f"the log does not show {what}")
        if (what := unknown.get(check.name))
        else check
        for check in check_ending(expect, outcome or "", detail, mode)
    ]


def _check_mission(
    expect: Expect, metrics: Metrics, target: Target, trace: Trace, scored: Trace
) -> Iterator[Check]:
    """A log that cannot show the search fails as a log, not as a search that never converged."""
    if not np.isfinite(trace.during(Phase.SEEK)["sideslip_deg"]).any():
        unmeasured = dict.fromkeys(name for name in expect.limits if metrics[name] is None)
        yield from check_limits(expect.model_copy(update=unmeasured), metrics, target)
        if len(trace.during(Phase.SEEK)) or not target.settings.path.is_route:  # else, `route` did
            message = "the log shows no seeking with a known speed and sideslip"
            yield Check(name="log", passed=False, message=message)
        return
    yield from check_limits(expect, metrics, target)
    mission = trace.during(Phase.SEEK, Phase.HOLD_STEADY)
    first_s, last_s = mission["time_s"][[0, -1]]
    gap_s = _longest_gap_s([first_s, *scored.between(first_s, last_s)["time_s"], last_s])
    if gap_s > BRIDGED_S:
        message = f"the log lacks {gap_s:.1f} s of the mission, so it cannot show a pass"
        yield Check(name="log", passed=False, message=message)


def _motion_notes(trace: Trace, airborne_s: float) -> Iterator[str]:
    moving = np.isfinite(trace["speed_mps"])
    if not airborne_s:
        yield "never flew"
    elif trace["airborne"][0]:
        yield "the log starts in the air"
    if airborne_s and trace["airborne"][-1]:
        yield "the log ends in the air, so it may be cut off"
    if not moving.any():
        yield "no valid velocity, so no speed or sideslip"
    elif not np.isfinite(trace["sideslip_deg"]).any():
        yield "no heading, so no sideslip"
    if (gap_s := _longest_gap_s(trace["time_s"][moving])) > BRIDGED_S:
        yield f"the velocity has gaps, the longest of {gap_s:.1f} s"


def _seeking_notes(recording: Recording, seek: Trace, scenario: Scenario | None) -> Iterator[str]:
    if not len(seek):
        hint = "; if there was any, add the onboard log, or give --seek START[:END]"
        yield "no seeking found" + ("" if recording.phase_source else hint)
    if scenario is None:
        yield "no optimum known, so no convergence time; give a --scenario with your vehicle"
        if len(seek) and recording.settings is None:
            yield "the settings are unknown: final values are means over the default dither period"
    elif recording.settings:
        yield from _settings_notes(recording.settings, scenario.settings)
    elif len(seek) and abs(seek.duration_s - scenario.duration_s) > SLACK_S:
        yield f"seeking lasted {seek.duration_s:.0f} s, not the planned {scenario.duration_s:g} s"


def _route_notes(
    recording: Recording,
    trace: Trace,
    route: Coverage,
    scenario: Scenario | None,
    path: PathSettings,
) -> Iterator[str]:
    if scenario is None:
        if route.lack:  # with a scenario, it is a check
            yield route.lack
        yield "no least energy known, so no excess; give a --scenario with your vehicle"
    elif recording.settings:
        yield from _settings_notes(recording.settings, scenario.settings)
    yield from route_notes(trace, path, recording.phase_source)


def _settings_notes(flown: Settings, planned: Settings) -> Iterator[str]:
    own, other = flown.to_dict(), planned.to_dict()
    if flown.path.is_route:
        own |= {name: other[name] for name in _UNUSED_ON_A_ROUTE}
    if listed := "; ".join(_differences(own, other)):
        yield f"flown with other settings than the scenario's, and scored by its own: {listed}"


def _differences(flown: Any, planned: Any, key: str = "") -> Iterator[str]:
    if isinstance(flown, dict) and isinstance(planned, dict):
        for name in flown | planned:
            yield from _differences(flown.get(name), planned.get(name), f"{key}.{name}")
    elif flown != planned:
        yield key[1:] + (" differs" if key in _TOO_LONG_TO_SHOW else f" {flown}, not {planned}")
