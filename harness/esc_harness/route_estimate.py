"""What a route will take, from the model alone: how to fly it, and whether the battery lasts."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

import numpy as np
from pydantic import BaseModel

from esc_harness import api
from esc_harness.errors import InputError
from esc_harness.physics.airframe import Pack, build_pack
from esc_harness.physics.battery import terminal_voltage_v
from esc_harness.physics.route_model import Passage, RouteModel, onboard_handling
from esc_harness.physics.steady import power_on_course_w
from esc_harness.runs import store
from esc_harness.scenario.px4_flight import objections_to
from esc_harness.scenario.run import Run
from esc_harness.scenario.schema import Scenario, Trials, WindSpread
from esc_harness.scoring.target import target_of
from esc_harness.trace import Floats

ROUTE_FILE = "route.json"
Way = Literal["planned", "best_fixed", "best"]
WAYS: tuple[Way, ...] = ("planned", "best_fixed", "best")

_DRAWS, _POOR_PCT = 40, 5.0
_BATTERY_STEP_PCT = 2.0
_AT_LIMIT_MPS, _AT_LIMIT_DEG, _CLEARLY_FASTER_MPS = 0.05, 0.5, 1.0
_ANY_ENDING = {"outcome": "completed"}


class Choice(BaseModel, frozen=True):
    """One way of flying one leg."""

    speed_mps: float
    """The most that is reached on it."""
    sideslip_deg: float
    time_s: float
    energy_wh: float


class LegEstimate(BaseModel, frozen=True):
    number: int
    length_m: float
    """Horizontal."""
    course_deg: float
    climb_m: float
    planned: Choice
    best_fixed: Choice
    best: Choice
    limited_by: str | None
    """What decides the best speed, where the air does not."""


class LandingCharge(BaseModel, frozen=True):
    """In per cent. Below zero, the battery is empty before the end."""

    expected: float
    low: float
    """Nine in ten of the winds and vehicles that are drawn lie between this and `high`."""
    high: float


class RouteEstimate(BaseModel, frozen=True):
    """`route.json`. The totals include the take-off and the landing."""

    name: str
    length_m: float
    """Horizontal, from home to the last point."""
    legs: list[LegEstimate]
    energy_wh: dict[Way, float]
    time_s: dict[Way, float]
    landing_battery_pct: dict[Way, LandingCharge]
    cut_off_pct: float
    battery_suffices: bool
    """Whether the route as planned lands above the cut-off, even at the low end of its spread."""
    best_fixed_speed_mps: float
    best_fixed_sideslip_deg: float
    conditions: str
    spread_over: str
    obstacles: list[str]
    """Why the route cannot be flown as it is, whatever the battery."""
    notes: list[str]

    @property
    def exit_code(self) -> int:
        return 0 if self.battery_suffices else 1

    def lasts(self, way: Way) -> bool:
        return self.landing_battery_pct[way].low >= self.cut_off_pct


def route(
    scenario: api.File | Mapping[str, Any],
    out: api.File | None = None,
    *,
    overrides: Mapping[str, Any] | None = None,
) -> RouteEstimate:
    """The time, energy and landing charge of a route, and its best speeds. It flies nothing.

    Args:
        scenario: A QGroundControl `.plan`, a scenario file with a route, or the keys of one.
        out: A folder to write `route.json` in. An earlier one is kept, under `earlier/`.
        overrides: Values by dotted key, like {"payload": "box", "wind.mean_mps": 5}.

    Raises:
        InputError: With every mistake found.
    """
    run, crossings = _load(scenario, dict(overrides or {}))
    flight = run.scenario
    model = target_of(flight.model_copy(update={"events": ()})).routes[0][1]
    passages = {way: getattr(model, way) for way in WAYS}
    if passages["best"].whole_energy_wh > passages["best_fixed"].whole_energy_wh:
        passages["best"] = passages["best_fixed"]  # by the search's last step, where both agree
    spread = (flight.trials and flight.trials.wind_spread) or WindSpread()
    charges = _landing_charges(run, spread, model, passages)
    cut_off_pct, too_windy = flight.safety.min_battery_pct, _too_windy(model, passages)
    estimate = RouteEstimate(
        name=run.name,
        length_m=round(float(model.legs.level_length_m.sum()), 1),
        legs=list(_legs(model, passages)),
        energy_wh={way: round(passages[way].whole_energy_wh, 3) for way in WAYS},
        time_s={way: round(passages[way].whole_time_s, 1) for way in WAYS},
        landing_battery_pct=charges,
        cut_off_pct=cut_off_pct,
        battery_suffices=charges["planned"].low >= cut_off_pct and not too_windy,
        best_fixed_speed_mps=round(float(passages["best_fixed"].speed_mps.max()), 2),
        best_fixed_sideslip_deg=round(float(passages["best_fixed"].sideslip_deg[0]), 1),
        conditions=_conditions(flight),
        spread_over=_spread_over(flight, spread),
        obstacles=[*crossings, *too_windy],
        notes=[*_notes(flight), *flight.plan_notes],
    )
    if out is not None:
        with store.claimed(folder := Path(out)):
            if (folder / ROUTE_FILE).exists():
                others = [path.name for path in folder.iterdir() if path.name != ROUTE_FILE]
                store.set_earlier_results_aside(folder, keep=others, also=[ROUTE_FILE])
            store.write_atomically(folder / ROUTE_FILE, estimate.model_dump_json(indent=1) + "\n")
    return estimate


def _load(source: api.File | Mapping[str, Any], overrides: dict[str, Any]) -> tuple[Run, list[str]]:
    """A route that crosses its own fence cannot be flown, but what it would take can be told."""
    if not isinstance(source, Mapping) and Path(source).suffix.lower() == ".plan":
        path = {"type": "route", "plan": str(source)}
        source = {"name": Path(source).stem, "objective": "range", "path": path}
    elif not isinstance(source, Mapping) and Path(source).is_dir():
        raise InputError(f"{source} is a folder; name one .plan or scenario file")
    overrides, crossings = {"expect": _ANY_ENDING, **overrides}, []
    try:
        runs = api.load(source, overrides)
    except InputError as error:
        problems = [problem.rpartition(" path.fence: ")[2] for problem in error.problems]
        if not all(problem.startswith("leg ") for problem in problems):
            raise
        runs = api.load(source, {**overrides, "path.fence": []})
        crossings = problems[:1]
    run = runs[0]
    if not run.scenario.path.is_route:
        raise InputError(f"{run.place}: its path is closed; give a .plan, or path.type: route")
    if swept := [key for key in run.swept if key != "seed"]:
        fix = f"choose one value with --set {swept[0]}=VALUE"
        raise InputError(f"{run.place}: its sweep varies {swept[0]}; {fix}")
    return run, crossings


def _legs(model: RouteModel, passages: Mapping[Way, Passage]) -> Iterator[LegEstimate]:
    legs = model.legs
    for index, limit in enumerate(_limits(model, passages["best"])):
        choices = {
            way: Choice(
                speed_mps=round(float(passage.peak_mps[index]), 2),
                sideslip_deg=round(float(passage.sideslip_deg[index]), 1),
                time_s=round(float(passage.time_s[index]), 1),
                energy_wh=round(float(passage.energy_wh[index]), 4),
            )
            for way, passage in passages.items()
        }
        yield LegEstimate(
            number=index + 1,
            length_m=round(float(legs.level_length_m[index]), 1),
            course_deg=round(math.degrees(legs.course_rad[index]), 1) % 360.0,
            climb_m=round(float(legs.length_m[index] * legs.way[index, 2]), 1),
            limited_by=limit,
            planned=choices["planned"],
            best_fixed=choices["best_fixed"],
            best=choices["best"],
        )


def _limits(model: RouteModel, best: Passage) -> Iterator[str | None]:
    """For each leg, the first that its best speed comes up against."""
    settings, reached_mps = model.settings, best.peak_mps + _AT_LIMIT_MPS
    low_mps, high_mps = settings.speed_limits_mps
    fastest = model.passage(high_mps, best.sideslip_deg)
    # On a short leg the best stops short of the most that can be reached, as the ramps cost too.
    faster_mps = best.peak_mps + _CLEARLY_FASTER_MPS
    is_short = _steady_cost_slope(model, faster_mps, best.sideslip_deg) < 0.0
    is_short &= faster_mps <= model.top_speeds_mps
    is_short |= (reached_mps >= fastest.peak_mps) | (reached_mps < best.speed_mps)
    in_force = {
        "controller.max_speed_mps": reached_mps >= high_mps,
        "the speed that the route sets": reached_mps >= model.top_speeds_mps,
        "the rate of climb or descent": reached_mps
        >= model.slope_limits_mps(onboard_handling(settings)),
        "MPC_TILTMAX_AIR": best.tilt_deg >= model.most_tilt_deg - _AT_LIMIT_DEG,
        "the length of the leg": is_short,
        "the lowest speed allowed": best.speed_mps <= low_mps + _AT_LIMIT_MPS,
    }
    for index in range(len(model.legs)):
        yield next((name for name, holds in in_force.items() if holds[index]), None)


def _steady_cost_slope(model: RouteModel, speed_mps: Floats, sideslip_deg: Floats) -> Floats:
    """Joules per metre for each m/s more, were each leg level and without end."""
    speeds_mps, course_rad = np.array([speed_mps, speed_mps + _AT_LIMIT_MPS]), model.legs.course_rad
    straight = course_rad, np.zeros_like(course_rad), (*model.wind_mps, 0.0), model.scale
    sideslips_deg = np.broadcast_to(sideslip_deg, speeds_mps.shape)
    costs = power_on_course_w(model.airframe, speeds_mps, sideslips_deg, *straight) / speeds_mps
    return np.asarray((costs[1] - costs[0]) / _AT_LIMIT_MPS)


def _landing_charges(
    run: Run, spread: WindSpread, model: RouteModel, passages: Mapping[Way, Passage]
) -> dict[Way, LandingCharge]:
    """Each draw is flown with the choices that were made for the forecast itself."""
    flight, trials = run.scenario, Trials(pass_rate=1.0, wind_spread=spread)
    case = replace(run, scenario=flight.model_copy(update={"trials": trials}))
    count = _DRAWS if flight.wind.mean_mps or flight.vehicle.plausible_count else 0
    left_pct: dict[Way, list[float]] = {way: [] for way in WAYS}
    for drawn in (flight, *(case.with_seed(seed).scenario for seed in range(count))):
        airframe, pack = drawn.airframe_with(drawn.payload), build_pack(drawn.vehicle)
        other = replace(model, airframe=airframe, wind_mps=drawn.wind.velocity_mps)
        for way, chosen in passages.items():
            handling = model.mission if way == "planned" else None
            passage = other.passage(chosen.speed_mps, chosen.sideslip_deg, handling)
            left_pct[way].append(_charge_after_pct(passage, pack, flight.start_battery_pct))
    return {
        way: LandingCharge(
            expected=round(each[0], 1),
            low=round(min(each[0], float(np.percentile(each, _POOR_PCT))), 1),
            high=round(max(each[0], float(np.percentile(each, 100.0 - _POOR_PCT))), 1),
        )
        for way, each in left_pct.items()
    }


def _charge_after_pct(passage: Passage, pack: Pack, charge_pct: float) -> float:
    """The voltage falls with the charge, so a long leg is taken in steps."""
    for time_s, energy_wh in passage.stretches:
        power_w = 3600.0 * energy_wh / max(time_s, 1e-9)
        while energy_wh > 0.0:
            middle = (charge_pct - 0.5 * _BATTERY_STEP_PCT) / 100.0
            wh_per_pct = pack.capacity_ah * terminal_voltage_v(pack, middle, power_w) / 100.0
            step_wh = min(energy_wh, _BATTERY_STEP_PCT * wh_per_pct if middle > 0.0 else math.inf)
            charge_pct, energy_wh = charge_pct - step_wh / wh_per_pct, energy_wh - step_wh
    return charge_pct


def _conditions(flight: Scenario) -> str:
    load = f"{flight.payload.mass_kg:g} kg of payload" if flight.payload else "no payload"
    wind = flight.wind
    air = f"{wind.mean_mps:g} m/s of wind from {wind.from_deg:g}°" if wind.mean_mps else "no wind"
    return (
        f"a vehicle of {flight.vehicle.mass_kg:g} kg, {load}, {air}, "
        f"{flight.site.elevation_m:.0f} m above sea level, {flight.start_battery_pct:g} % charge"
    )


def _spread_over(flight: Scenario, spread: WindSpread) -> str:
    wind = (
        f"the wind's strength ±{spread.strength_pct:g} % and direction ±{spread.direction_deg:g}°"
    )
    vehicles = f"the {flight.vehicle.plausible_count} vehicles that its logs allow"
    parts = [wind] * bool(flight.wind.mean_mps) + [vehicles] * bool(flight.vehicle.plausible_count)
    return ", and ".join(parts)


def _too_windy(model: RouteModel, passages: Mapping[Way, Passage]) -> list[str]:
    """The vehicle would not hold its speed, so no figure for that way is true."""
    ways: dict[Way, str] = {"best": "at any speed", "planned": "as planned"}
    for way, words in ways.items():
        tilts_deg = passages[way].tilt_deg
        if tilts_deg.max() > model.most_tilt_deg + _AT_LIMIT_DEG:
            needs = f"leg {tilts_deg.argmax() + 1} needs {tilts_deg.max():.0f}° of tilt"
            return [f"{words}, {needs}, and MPC_TILTMAX_AIR allows {model.most_tilt_deg:g}°"]
    return []


def _notes(flight: Scenario) -> Iterator[str]:
    for finding in objections_to(flight):
        yield f"PX4 may not fly it as figured here ({finding.subject}): {finding.text}."
    if not flight.vehicle.plausible_count:
        yield "The vehicle's figures are taken as exact. `esc-harness calibrate` finds their error."
    if flight.events or flight.wind.gusts:
        yield "The scenario's events and gusts are left out."
