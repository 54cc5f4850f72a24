"""The flight meant for the field: as forecast, over the forecast's spread, and its limits."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from esc_harness.built_in_metrics.signals import sideslip_difference_deg
from esc_harness.errors import InputError
from esc_harness.exploration.subject import DEFAULT_PASS_RATE
from esc_harness.physics.wind import Wind
from esc_harness.runs.result import RunResult
from esc_harness.scenario.expect import Limit
from esc_harness.scenario.loading import load_runs, run_from_data
from esc_harness.scenario.run import Run
from esc_harness.scenario.schema import Scenario
from esc_harness.scenario.sensors import CLEAN
from esc_harness.scoring.target import target_of
from esc_harness.trace import Floats
from esc_onboard.safety import Outcome
from esc_onboard.settings_file import read_settings
from esc_onboard.validation import SettingError

FIELD_NAME = "field"
FORECAST_NAME = "forecast"

FLIGHT_NAME = f"{FIELD_NAME}-flight"
_PATH_ERROR_M, _HEIGHT_ERROR_M, _TILT_DEG = 3.0, 1.5, 60.0
# Beyond a range finder's reach, the receiver's wander adds to the true error in height.
_WANDER_DEVIATIONS = 4.0
COST_LIMIT = "final_cost_excess_pct"
USUAL_EXCESS_PCT = 3
# It counts the whole route, the time in which the search is still learning included.
ROUTE_LIMIT, USUAL_ROUTE_EXCESS_PCT = "route_excess_pct", 10
_MOST_IMPLIED_EXCESS_PCT = 10.0
# A final value is a mean over whole periods of the dither. A very slow one is no excuse.
_LONGEST_HOP_S = 60.0
_SPEED_STEP_MPS, _SIDESLIP_STEP_DEG = 0.1, 3.0


def field_runs(
    source: Path | Mapping[str, Any], overrides: Mapping[str, Any], day: Mapping[str, Any]
) -> list[Run]:
    """One for each point of its sweep, seeds aside, from a file or from a mission's keys."""
    given = {**overrides, **day}
    # Without the day's values, which may be incomplete until the scenario's own are known.
    first = _load(source, {k: v for k, v in overrides.items() if not _is_of_the_day(k)})[0]
    if "seed" in first.swept:  # the gate chooses the seeds, and a sweep over them ends `trials`
        return field_runs(source, {**overrides, "seed": first.scenario.seed}, day)
    written = first.scenario
    if not written.trials and any(key.startswith("trials.") for key in given):
        given.setdefault("trials.pass_rate", DEFAULT_PASS_RATE)
    usual = written.wind if "wind.mean_mps" in given else None
    cases = []
    for run in _load(source, given):
        if written.power_model and run.scenario.payload != written.payload and "payload" in day:
            raise InputError(
                f"--payload {day['payload']}: the power_model is that of the scenario's own "
                "payload; leave the option out, or give a scenario with a model for this one"
            )
        values: dict[str, Any] = {}
        if "wind.turbulence_mps" not in given | run.swept:
            values |= _turbulence(run.scenario.wind, usual or run.scenario.wind)
        if run.scenario.sensors == CLEAN and "sensors" not in given:
            values["sensors"] = "field"
        if run.scenario.expect.outcome is Outcome.COMPLETED and needs_the_usual_limit(run.scenario):
            name, most_pct = _usual_limit(run.scenario)
            values[f"expect.{name}.max"] = most_pct
        run = run.changed(values | run.scenario.controller.form.by_file())
        run = run.changed(safe_limits(run.scenario)).named(FLIGHT_NAME, {**day, **run.swept})
        # Its own folder alone can fly it again, as no file says all of this.
        cases.append(replace(run, source=None, swept={}))
    return cases


def forecast_of(run: Run) -> Run:
    trials = run.scenario.trials
    spread = trials.wind_spread.model_dump() if trials and trials.wind_spread else {}
    values = {"pass_rate": trials.pass_rate if trials else DEFAULT_PASS_RATE, "wind_spread": spread}
    name = FORECAST_NAME + run.name.removeprefix(FLIGHT_NAME)
    return run.changed({"trials": values}).named(name)


def with_filters_of_the_px4_flown(run: Run, results: Sequence[RunResult]) -> Run:
    """Older PX4 filters the power reading, and the embedded backend must do the same."""
    version = next((r.versions["px4"] for r in results if "px4" in r.versions), None)
    module = run.scenario.sensors.power_module
    if module.filters_s(version) == module.filters_s(None):
        return run
    keys = (f"sensors.power_module.{name}_filter_s" for name in ("current", "voltage"))
    return run.changed(dict(zip(keys, module.filters_s(version), strict=True)))


def _load(source: Path | Mapping[str, Any], overrides: Mapping[str, Any]) -> list[Run]:
    if isinstance(source, Path):
        if source.suffix.lower() != ".json":
            return load_runs([source], overrides)
        try:
            source = read_settings(source).to_dict()
        except SettingError as error:
            raise InputError(str(error)) from None
    is_route = source["path"]["type"] == "route"
    cheap = {"outcome": "completed"} if is_route else {COST_LIMIT: {"max": USUAL_EXCESS_PCT}}
    return [run_from_data({**source, "expect": cheap}, overrides)]


def _is_of_the_day(key: str) -> bool:
    return key == "wind.mean_mps" or key.startswith("trials.")


def safe_limits(scenario: Scenario) -> dict[str, Any]:
    """A flight meant for the field must be safe, whether or not its author thought to ask."""
    if scenario.expect.outcome is not Outcome.COMPLETED:
        return {}
    path = scenario.path
    clearance_m, cut_m = path.lowest_m - scenario.safety.min_height_m, path.corner_m * path.is_route
    height_error_m = _HEIGHT_ERROR_M + _WANDER_DEVIATIONS * scenario.sensors.gps.vertical_wander_m
    height_error_m = max(min(height_error_m, clearance_m), _HEIGHT_ERROR_M)
    limits = {
        "max_path_error_m.max": max(_PATH_ERROR_M, 0.5 * _PATH_ERROR_M + cut_m),
        "max_height_error_m.max": height_error_m + cut_m * (path.lowest_m < path.highest_m),
        "min_height_m.min": path.lowest_m / 2.0,
        "max_tilt_deg.max": _TILT_DEG,
        "unplanned_offboard_exits.max": 0.0,
    }
    return unless_written(limits, scenario)


def unless_written(limits: Mapping[str, float], scenario: Scenario) -> dict[str, Any]:
    """Overrides for these ends of limits, like `max_tilt_deg.max`. The user's own end stays."""
    written = {
        f"{name}.{end}"
        for name, limit in scenario.expect.limits.items()
        for end in limit.model_dump(exclude_none=True)
    }
    return {f"expect.{key}": value for key, value in limits.items() if key not in written}


def _turbulence(wind: Wind, written: Wind) -> dict[str, float]:
    """In the proportion to the mean that the scenario gives, or else in the usual one."""
    if wind.turbulence_mps and wind.mean_mps == written.mean_mps:
        return {}
    return {"wind.turbulence_mps": float(written.turbulence_at(wind.mean_mps))}


def _usual_limit(scenario: Scenario) -> tuple[str, float]:
    if scenario.path.is_route:
        return ROUTE_LIMIT, USUAL_ROUTE_EXCESS_PCT
    return COST_LIMIT, USUAL_EXCESS_PCT


def needs_the_usual_limit(scenario: Scenario) -> bool:
    written = scenario.expect.limits.get(_usual_limit(scenario)[0])
    if (written and written.max is not None) or _is_a_hop(scenario):
        return False
    return scenario.path.is_route or implied_excess_pct(scenario) > _MOST_IMPLIED_EXCESS_PCT


def search_limit_in_words(scenario: Scenario) -> str:
    name, usual_pct = _usual_limit(scenario)
    if (written := scenario.expect.limits.get(name)) and written.max is not None:
        whose = "the gate's default" if written.max == usual_pct else "by your own limit"
        if scenario.path.is_route:
            return f"must use at most {written.max:g} % more than the route's least energy, {whose}"
        return f"must end within {written.max:g} % of the best cost, {whose}"
    if scenario.path.is_route:
        return f"is NOT judged: the route takes under {_LONGEST_HOP_S:g} s, too short to learn on"
    if (excess_pct := implied_excess_pct(scenario)) <= _MOST_IMPLIED_EXCESS_PCT:
        return f"is judged by your own limits, which allow {excess_pct:.1f} % above the best cost"
    return f"is NOT judged: {scenario.duration_s:g} s is less than one period of the dither"


def implied_excess_pct(scenario: Scenario) -> float:
    """The worst cost, above the best, at which a flight could end and meet the other limits."""
    target, limits, bands = target_of(scenario), scenario.expect.limits, scenario.bands
    assert target.model
    assert target.optimum
    best, (low_mps, high_mps) = target.optimum, target.settings.speed_limits_mps
    speeds_mps = np.append(np.arange(low_mps, high_mps, _SPEED_STEP_MPS), high_mps)[:, None]
    sideslips_deg = np.arange(0.0, 180.0, _SIDESLIP_STEP_DEG)
    if not scenario.controller.seeks_sideslip:
        sideslips_deg = np.array([best.sideslip_deg])
    off_mps = np.abs(speeds_mps - best.speed_mps)
    off_deg = np.abs(sideslip_difference_deg(sideslips_deg, best.sideslip_deg))
    excess_pct = 100.0 * (target.model.cost(speeds_mps, sideslips_deg) / best.cost - 1.0)

    # A convergence time that is never reached meets no limit, so any limit on one asks for it.
    in_speed_band, in_sideslip_band = off_mps <= bands.speed_mps, off_deg <= bands.sideslip_deg
    meets = {
        "convergence_time_s": in_speed_band & in_sideslip_band,
        "reconvergence_time_s": in_speed_band & in_sideslip_band,
        "speed_convergence_time_s": in_speed_band,
        "sideslip_convergence_time_s": in_sideslip_band,
        "cost_convergence_time_s": excess_pct <= bands.cost_pct,
        "final_speed_error_mps": _within(off_mps, limits.get("final_speed_error_mps")),
        "final_sideslip_error_deg": _within(off_deg, limits.get("final_sideslip_error_deg")),
        "final_speed_mps": _within(speeds_mps, limits.get("final_speed_mps")),
    }
    allowed = np.ones(excess_pct.shape, bool)
    for name in meets.keys() & limits.keys():
        allowed &= meets[name]
    return float(excess_pct[allowed].max(initial=0.0))


def _is_a_hop(scenario: Scenario) -> bool:
    if scenario.path.is_route:
        return bool(target_of(scenario).routes[-1][1].best.time_s.sum() < _LONGEST_HOP_S)
    return scenario.duration_s <= min(scenario.controller.common_period_s, _LONGEST_HOP_S)


def _within(values: Floats, limit: Limit | None) -> np.ndarray:
    low, high = (limit.min, limit.max) if limit else (None, None)
    return (values >= (-np.inf if low is None else low)) & (
        values <= (np.inf if high is None else high)
    )
