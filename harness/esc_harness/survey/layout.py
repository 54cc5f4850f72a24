"""Lays a grid out as flights, each as long as the battery allows."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from esc_harness.errors import InputError
from esc_harness.scenario.loading import run_from_data
from esc_harness.scenario.run import Run
from esc_harness.scenario.schema import Scenario
from esc_harness.scoring.target import Target, target_of
from esc_harness.survey import schedule
from esc_onboard.settings import MAX_DURATION_S

OBJECTIVES = ("range", "endurance")
_SETTLE_S = 4.0
# Slower than the onboard code changes either, so that each change is over before its cell begins.
_ACCELERATION_MPS2, _TURN_DEG_S = 1.0, 40.0
_NOMINAL_CELL_V = 3.7
_RESERVE_PCT = 15.0
_MOST_VALUES = 200


class Leg(NamedTuple):
    """One cell, measured over the cell time before `end_s`, from the start of seeking."""

    end_s: float
    speed_mps: float
    sideslip_deg: float


@dataclass(frozen=True)
class SurveyPlan:
    """The survey of one payload."""

    payload: str
    speeds_mps: list[float]
    sideslips_deg: list[float]
    cell_s: float
    targets: dict[str, Target]
    """By objective."""
    flights: list[tuple[Run, list[Leg]]]


def parse_axis(text: str, option: str) -> list[float]:
    """The rising values of `0,5,10`, or of `first:last:step`."""
    try:
        values = [float(part) for part in text.split(":" if ":" in text else ",")]
        if ":" in text:
            first, last, step = values
            count = min(math.floor((last - first) / step + 1e-9) + 1, _MOST_VALUES + 1)
            values = [round(first + index * step, 6) for index in range(count)]
    except (ValueError, ArithmeticError):
        values = []
    if not (0 < len(values) <= _MOST_VALUES and np.isfinite(values).all()):
        raise InputError(
            f"{option} {text}: give 1 to {_MOST_VALUES} numbers, as 0,5,10 or first:last:step"
        )
    return sorted(set(values))


def plan_survey(
    payload: str,
    speeds_mps: Sequence[float] | None,
    sideslips_deg: Sequence[float],
    cell_s: float,
    overrides: Mapping[str, Any],
) -> SurveyPlan:
    """The grid, and a cell at each computed optimum. Speeds default to each m/s up to the limit."""
    if not 1.0 <= cell_s <= 600.0:
        raise InputError(f"--cell-s {cell_s:g}: give a time from 1 to 600 s")
    if not all(0.0 <= sideslip_deg <= 180.0 for sideslip_deg in sideslips_deg):
        raise InputError("--sideslips: give angles from 0 to 180°; beyond that the map repeats")
    for key in overrides:
        taken = ("vehicle", "site", "path", "wind", "safety", "seed", "link")
        if key.split(".")[0] not in taken:
            raise InputError(f"--set {key}: a survey takes {', '.join(taken)}")
    keys = {"payload": payload, "objective": "range", "hold_s": 0}
    keys |= {"start": {"speed_mps": 0, "sideslip_deg": 0}, "expect": {"outcome": "completed"}}
    base = run_from_data(keys, overrides)
    targets = {o: target_of(base.changed({"objective": o}).scenario) for o in OBJECTIVES}
    top_mps = targets["range"].settings.speed_limits_mps[1]
    speeds = list(speeds_mps or [*map(float, range(math.ceil(top_mps))), top_mps])
    if not 0.0 <= speeds[0] <= speeds[-1] <= top_mps:
        raise InputError(f"--speeds: with payload {payload}, give speeds from 0 to {top_mps:g} m/s")
    # Back and forth, so that no step is a large one.
    cells = [(v, b) for i, v in enumerate(speeds) for b in sideslips_deg[:: -1 if i % 2 else 1]]
    cells += [(o.speed_mps, o.sideslip_deg) for t in targets.values() if (o := t.optimum)]
    cells = sorted(dict.fromkeys(cells), key=lambda cell: cell[0])

    flights = []
    for number, legs in enumerate(_split(cells, cell_s, base.scenario), 1):
        values = {
            "name": f"survey-{Path(payload).stem}-{number}",
            "objective": "endurance",
            "start": {"speed_mps": legs[0].speed_mps, "sideslip_deg": legs[0].sideslip_deg},
            "duration_s": legs[-1].end_s,
            "controller.class": f"{schedule.__file__}:Schedule",
            "controller.options": {"legs": [list(leg) for leg in legs]},
            "controller.data_files": [],  # those are beside the user's class
        }
        flights.append((replace(base.changed(values), overrides=base.overrides), legs))
    return SurveyPlan(payload, speeds, list(sideslips_deg), cell_s, targets, flights)


def _split(
    cells: Sequence[tuple[float, float]], cell_s: float, scenario: Scenario
) -> list[list[Leg]]:
    model, battery = target_of(scenario).model, scenario.vehicle.battery
    assert model is not None
    usable = (100.0 - scenario.safety.min_battery_pct - _RESERVE_PCT) / 100.0
    budget_j = usable * battery.cells * _NOMINAL_CELL_V * battery.capacity_ah * 3600.0
    flights: list[list[Leg]] = [[]]
    used_j = 0.0
    for speed_mps, sideslip_deg in cells:
        power_w = float(model.power_w(speed_mps, sideslip_deg))
        if power_w * cell_s > budget_j:
            raise InputError(f"--cell-s {cell_s:g}: the battery cannot last one cell; shorten it")
        last = flights[-1][-1] if flights[-1] else Leg(0.0, speed_mps, sideslip_deg)
        change_s = max(
            abs(speed_mps - last.speed_mps) / _ACCELERATION_MPS2,
            abs(sideslip_deg - last.sideslip_deg) / _TURN_DEG_S,
        )
        end_s = last.end_s + change_s + _SETTLE_S + cell_s
        used_j += power_w * (end_s - last.end_s)
        if flights[-1] and (used_j > budget_j or end_s > MAX_DURATION_S):
            flights.append([])
            end_s = _SETTLE_S + cell_s
            used_j = power_w * end_s
        flights[-1].append(Leg(round(end_s, 2), speed_mps, sideslip_deg))
    return flights
