"""The scenario that is explored, and the keys that are varied in it."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from esc_harness.errors import InputError
from esc_harness.events import WindChange
from esc_harness.scenario.document import Document, parse_key
from esc_harness.scenario.expect import ANY_SAFE_ENDING
from esc_harness.scenario.ranges import Range, is_number
from esc_harness.scenario.run import Run
from esc_harness.scenario.schema import Scenario
from esc_harness.scenario.sensors import CLEAN

Conditions = dict[str, Any]
"""What differs from the scenario, by dotted key."""

WIND, TURBULENCE = "wind.mean_mps", "wind.turbulence_mps"
LAG = "sensors.power_module.current_filter_s"
LOADS = PAYLOAD, MASS = "payload.mass_kg", "vehicle.mass_kg"
DEFAULT_PASS_RATE = 0.8

_MOST_WIND_MPS, _MOST_LAG_S = 15.0, 2.0
_OF_OUR_MISSION = ("start.", "launch", "ground_wait_s", "hold_s")
_UNITS = {"_mps": " m/s", "_kg": " kg", "_deg": "°", "_pct": " %", "_s": " s", "_m": " m"}


@dataclass(frozen=True)
class Factor:
    """One key that is varied."""

    key: str
    span: Range
    own: Any
    """Its value in the scenario."""
    words: str = ""
    has_limit: bool = True
    """Whether it is searched for the value at which the pass rate ends."""

    @property
    def label(self) -> str:
        return self.words or self.key

    @property
    def unit(self) -> str:
        endings = (ending for ending in _UNITS if self.key.endswith(ending))
        return "" if self.key.endswith("_rad_s") else _UNITS.get(next(endings, ""), "")

    def at(self, share: float) -> Any:
        """The round value at this share of the way through its range."""
        span = self.span
        if span.choices:
            return span.choices[min(int(share * len(span.choices)), len(span.choices) - 1)]
        step = span.step or 10.0 ** math.floor(math.log10((span.high - span.low) / 30.0))
        origin = span.low if span.step else 0
        value = span.low + share * (span.high - span.low)
        value = round(origin + step * round((value - origin) / step), 10)
        return min(max(value, span.low), span.high)

    def share_of(self, value: Any) -> float:
        span = self.span
        if span.choices:
            place = span.choices.index(value) if value in span.choices else -1
            return (place + 0.5) / len(span.choices)
        return (value - span.low) / (span.high - span.low) if is_number(value) else 0.0

    def shown(self, value: Any) -> str:
        return f"{value:g}{self.unit}" if is_number(value) else str(value)


@dataclass(frozen=True, eq=False)
class Subject:
    run: Run
    factors: tuple[Factor, ...]
    chosen_by_user: bool = False
    """If so, only its factors are varied."""

    @classmethod
    def of(cls, run: Run, vary: Mapping[str, str] | None = None) -> Subject:
        """Raises InputError for a range that cannot be flown."""
        run = replace(run, source=None, overrides={}, swept={})
        if not vary:
            return cls(run, tuple(_usual_factors(run.scenario)))
        written, factors = Document(run.to_data(), {}), []
        for key, text in vary.items():
            span = Range.parse(key, text)
            own = written.get(parse_key(key))
            if span.choices and own not in span.choices:  # a model, say, which they give by name
                own = "as written"
            has_limit = not span.choices and (key != WIND or has_one_wind(run.scenario))
            factors.append(Factor(key, span, own, "wind" * (key == WIND), has_limit))
        subject = cls(run, tuple(factors), chosen_by_user=True)
        subject._require_flyable(vary)
        return subject

    @property
    def name(self) -> str:
        return self.run.name

    @property
    def scenario(self) -> Scenario:
        return self.run.scenario

    @property
    def pass_rate(self) -> float:
        trials = self.scenario.trials
        return trials.pass_rate if trials else DEFAULT_PASS_RATE

    @cached_property
    def bare(self) -> Run:
        """With no events, holds or expectations: what a search for defects starts from."""
        expect = {"outcome": ANY_SAFE_ENDING}
        gone: Conditions = {
            "trials": None,
            "paper": None,
            "events": [],
            "tags": [],
            "description": "",
        }
        return self.run.changed({**gone, "hold_s": 0, "expect": expect})

    @property
    def as_written(self) -> Conditions:
        """What `bare` lacks of the scenario's own flight."""
        data = self.run.to_data()
        return {key: data[key] for key in ("duration_s", "hold_s", "events") if data[key]}

    def values(self, conditions: Conditions) -> dict[str, Any]:
        """As `--set` takes them. The turbulence follows the wind, unless it is given too."""
        unused = ("duration_s", "hold_s") if self.scenario.path.is_route else ()
        values = {key: value for key, value in conditions.items() if key not in unused}
        if WIND in values:
            values.setdefault(TURBULENCE, self.scenario.wind.turbulence_at(values[WIND]))
        if any(key.startswith("sensors.") for key in values):
            if values.get("sensors") == "field":
                values["sensors"] = {}
            elif self.scenario.sensors == CLEAN:
                values.setdefault("sensors", CLEAN.model_dump(mode="json"))
        return values

    def _require_flyable(self, vary: Mapping[str, str]) -> None:
        for factor in self.factors:
            place, span = f"--vary {factor.key}={vary[factor.key]}", factor.span
            if factor.key in ("seed", "name") or factor.key.startswith(("expect", "trials")):
                raise InputError(f"{place}: that is no condition of the flight; use --set for it")
            for value in span.choices or (span.low, span.high):
                try:
                    self.run.changed(self.values({factor.key: value}))
                except (InputError, TypeError) as error:
                    problem = str(error).replace(f"--set {factor.key}: ", "")
                    raise InputError(f"{place}: at {value}, {problem}") from None


def reaches(scenario: Scenario, key: str) -> bool:
    """Whether the controller is told of this key. A program starts in its own way."""
    return scenario.controller.form.flies_our_mission or not key.startswith(_OF_OUR_MISSION)


def has_one_wind(scenario: Scenario) -> bool:
    """If not, an event would replace the wind that is varied, and a limit on it would be false."""
    return not any(isinstance(event, WindChange) for event in scenario.events)


def wind_factor(scenario: Scenario, low_mps: float = 0.0) -> Factor:
    high_mps = min(max(_MOST_WIND_MPS, 1.5 * scenario.wind.mean_mps), 25.0)
    span = Range(min(low_mps, high_mps - 1.0), high_mps)
    return Factor(WIND, span, scenario.wind.mean_mps, "wind", has_one_wind(scenario))


def _usual_factors(scenario: Scenario) -> list[Factor]:
    start, lag_s = scenario.start, scenario.sensors.power_module.filters_s(None)[0]
    low_mps, high_mps = scenario.settings.speed_limits_mps
    speeds_mps = Range(math.ceil(10 * low_mps) / 10, math.floor(10 * high_mps) / 10)
    charges_pct = Range(min(scenario.safety.min_battery_pct + 5.0, 99.0), 100.0)
    others = (
        ("start.speed_mps", speeds_mps, start.speed_mps, "start speed"),
        ("start.sideslip_deg", Range(0, 180), start.sideslip_deg % 180.0, "start sideslip"),
        ("start_battery_pct", charges_pct, scenario.start_battery_pct, "charge"),
        ("wind.from_deg", Range(0, 360), scenario.wind.from_deg % 360.0, "wind direction"),
    )
    return [
        wind_factor(scenario),
        *_load(scenario),
        Factor(LAG, Range(0.0, max(_MOST_LAG_S, lag_s)), lag_s, "sensor lag"),
        *(Factor(*other, has_limit=False) for other in others if reaches(scenario, other[0])),
    ]


def _load(scenario: Scenario) -> list[Factor]:
    """Up to what the rotors can lift. None for a power model, which was measured with one load."""
    vehicle, payload = scenario.vehicle, scenario.payload
    carried_kg, step_kg = payload.mass_kg if payload else 0.0, 0.01 * vehicle.mass_kg
    room_kg = 0.0
    while room_kg < vehicle.mass_kg and not scenario.power_model:
        try:
            vehicle.check_can_lift(
                carried_kg + room_kg + 2 * step_kg, scenario.site.air_density_kg_m3
            )
        except ValueError:
            break
        room_kg += step_kg
    own_kg = carried_kg or vehicle.mass_kg
    key, words = (PAYLOAD, "payload") if payload else (MASS, "take-off mass")
    span = Range(own_kg, float(f"{own_kg + room_kg:.3g}"))
    return [Factor(key, span, own_kg, words)] if span.high > span.low + step_kg else []
