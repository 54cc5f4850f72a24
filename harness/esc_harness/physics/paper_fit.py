"""Fits one set of drag and power values to the paper's published figures."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import least_squares

from esc_harness.paper import OPTIMA
from esc_harness.physics.airframe import build_airframe
from esc_harness.physics.steady import CostModel
from esc_harness.physics.vehicle import Payload, Vehicle
from esc_harness.trace import Floats
from esc_onboard.settings import PathSettings


class _Unknown(NamedTuple):
    """A fitted value: where it lives, a plausible guess, its doubt, and hard bounds."""

    key: str
    guess: float
    doubt: float
    low: float
    high: float


_UNKNOWNS = (
    _Unknown("vehicle.drag.area_m2", 0.012, 0.01, 0.002, 0.1),
    _Unknown("vehicle.drag.best_sideslip_deg", 110.0, 30.0, 0.0, 180.0),
    _Unknown("vehicle.rotors.drag_n_per_mps", 0.1, 0.1, 0.01, 0.5),
    _Unknown("vehicle.power.induced_factor", 1.3, 0.2, 1.0, 2.0),
    _Unknown("vehicle.power.profile_w", 10.0, 8.0, 2.0, 40.0),
    _Unknown("vehicle.power.efficiency", 0.7, 0.1, 0.5, 0.85),
    _Unknown("payload.drag.area_m2", 0.01, 0.01, 0.002, 0.1),
    _Unknown("payload.drag.broadside_area_m2", 0.01, 0.02, 0.0, 0.1),
    _Unknown("payload.drag.best_sideslip_deg", 90.0, 30.0, 0.0, 180.0),
    _Unknown("payload.download_fraction", 0.03, 0.03, 0.0, 0.1),
)


@dataclass(frozen=True)
class Comparison:
    """One published figure beside the model's."""

    figure: str
    paper: float
    model: float
    tolerance: float

    @property
    def within(self) -> bool:
        return abs(self.model - self.paper) <= self.tolerance


def compare_with_paper(vehicle: Vehicle, box: Payload) -> list[Comparison]:
    rows = []
    for published in OPTIMA:
        payload = box if published.payload == "box" else None
        model = CostModel(build_airframe(vehicle, payload), published.objective, PathSettings())
        best = model.optimum(0.0, published.max_speed_mps)
        case = f"{published.objective}, {published.payload}"
        if published.objective == "range":
            reference = float(model.cost(published.max_speed_mps, np.arange(0, 180, 10)).mean())
        else:
            reference = float(model.cost(0.0, 0.0))
            hover_w = published.reference_cost
            rows.append(Comparison(f"{case}: hover (W)", hover_w, reference, 0.03 * hover_w))
        unit = "J/m" if published.objective == "range" else "W"
        gain_pct = 100.0 * (reference / best.cost - 1.0)
        rows += [
            Comparison(f"{case}: cost ({unit})", published.cost, best.cost, 0.03 * published.cost),
            Comparison(f"{case}: speed (m/s)", published.speed_mps, best.speed_mps, 1.5),
            Comparison(f"{case}: sideslip (°)", published.sideslip_deg, best.sideslip_deg, 15.0),
            Comparison(f"{case}: gain (%)", published.gain_pct, gain_pct, 3.0),
        ]
    return rows


def fit_to_paper(vehicle: Vehicle, box: Payload) -> dict[str, float]:
    """The fitted values by dotted key, to three figures. The rest are taken as given."""
    keys, guess, doubt, low, high = zip(*_UNKNOWNS, strict=True)

    def residuals(values: Floats) -> Floats:
        rows = compare_with_paper(*with_values(vehicle, box, dict(zip(keys, values, strict=True))))
        misses = np.array([(row.model - row.paper) / row.tolerance for row in rows])
        # Cubes weigh the worst miss most. The guesses only settle what the figures leave open.
        return np.concatenate([misses + 2.0 * misses**3, 0.15 * (values - guess) / doubt])

    fit = least_squares(residuals, guess, bounds=(low, high), x_scale=doubt, diff_step=1e-2)
    return {key: float(f"{value:.3g}") for key, value in zip(keys, fit.x, strict=True)}


def with_values(
    vehicle: Vehicle, box: Payload, values: dict[str, float]
) -> tuple[Vehicle, Payload]:
    """Copies with the values under `vehicle.…` and `payload.…` keys replaced."""
    data = {"vehicle": vehicle.model_dump(), "payload": box.model_dump()}
    for key, value in values.items():
        *parents, name = key.split(".")
        node: dict[str, Any] = data
        for parent in parents:
            node = node[parent]
        node[name] = float(value)
    return Vehicle.model_validate(data["vehicle"]), Payload.model_validate(data["payload"])
