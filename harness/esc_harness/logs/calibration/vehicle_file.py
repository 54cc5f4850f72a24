"""The vehicle that calibration starts from, and the YAML that it ends with."""

from __future__ import annotations

import contextlib
import math
import re
from collections.abc import Sequence
from typing import Any

import yaml

from esc_harness.errors import InputError
from esc_harness.logs.calibration.findings import Calibration
from esc_harness.logs.calibration.units import conversions
from esc_harness.logs.calibration.unknowns import with_values
from esc_harness.physics.layouts import LAYOUTS, LayoutName
from esc_harness.physics.vehicle import ROTOR_CLEARANCE, Vehicle
from esc_harness.scenario.document import Document
from esc_harness.scenario.models import load_vehicle
from esc_harness.scenario.validation import validate

_COMMENT_COLUMN = 38
_UNITS = "give the mass in kilograms, from 0.05 to 200, and one rotor's diameter in metres"


def starting_vehicle(
    name: str | None,
    mass_kg: float | None,
    diameter_m: float | None,
    layouts: Sequence[LayoutName] = tuple(LAYOUTS),
) -> Vehicle:
    """The named vehicle or, without one, the shipped quadcopter scaled to this mass.

    If its layout is none of `layouts`, its thrust and disc area are shared out as in the first.
    """
    options = {"--mass-kg": mass_kg, "--rotor-diameter-m": diameter_m}
    given = {flag: value for flag, value in options.items() if value is not None}
    for flag, value in given.items():
        if not 0.0 < value < math.inf:
            raise InputError(f"{flag} {value:g}: must be above zero")
    if not (name or mass_kg):
        raise InputError(
            "a log does not tell the vehicle's mass; give --mass-kg, or --vehicle with a YAML"
        )
    base = load_vehicle(name) if name else load_vehicle()
    if base.rotors.layout not in layouts:
        if "layout" in base.rotors.model_fields_set:
            raise InputError(
                f"--vehicle {name}: is {base.rotors.layout}, but the logs or --layout say "
                f"{' or '.join(layouts)}; correct its rotors.layout, or give --layout "
                f"{base.rotors.layout} if they are wrong"
            )
        base = base.model_copy(update={"rotors": base.rotors.rearranged(layouts[0])})

    def resized(mass_kg: float | None, diameter_m: float | None) -> Vehicle:
        if mass_kg and not name:
            data = _scaled(base, mass_kg, diameter_m)
        else:
            data = base.model_dump(exclude={"fit_spread"})  # an earlier fit's
            data["mass_kg"] = mass_kg or data["mass_kg"]
            data["rotors"]["diameter_m"] = diameter_m or data["rotors"]["diameter_m"]
        return validate(Vehicle, Document(data, {(): f"{name} with those values"}))

    try:
        return resized(mass_kg, diameter_m)
    except (InputError, ArithmeticError) as error:
        # A scaled vehicle's keys are none that the user wrote.
        causes = error.problems if name and isinstance(error, InputError) else ()
    advice = list[str]()
    for other in conversions(mass_kg, diameter_m, base.rotors.count):
        if advice and other.changes_both:
            break
        with contextlib.suppress(InputError, ArithmeticError):
            resized(other.mass_kg, other.diameter_m)
            advice.append(other.advice)
    flags = " ".join(f"{flag} {value:g}" for flag, value in given.items())
    problem = f"does not suit {name}" if name else "no multicopter of this size can be modelled"
    remedy = "; ".join(advice) or _UNITS
    raise InputError(f"{flags}: {problem}; {remedy}", *causes)


def plausible_vehicles(vehicle: Vehicle, calibration: Calibration) -> list[Vehicle]:
    """Equally likely vehicles that the logs allow, around the one that calibration wrote.

    Findings from version 0.1.0 hold none.
    """
    return [_changed(vehicle, values) for values in calibration.plausible_values]


def fitted_vehicle(start: Vehicle, calibration: Calibration) -> Vehicle:
    values = {key: found.value for key, found in calibration.values.items()}
    if cells := calibration.measured.get("battery.cells"):
        # Until the logs say otherwise, the pack keeps its energy and its share of loss.
        more = cells / start.battery.cells
        values["battery.capacity_ah"] = _rounded(start.battery.capacity_ah / more)
        values["battery.resistance_ohm"] = _rounded(min(start.battery.resistance_ohm * more**2, 1))
    if calibration.px4_parameters:
        tuning = calibration.model_dump(include={"px4_parameters", "px4_parameters_left_out"})
        start = start.model_copy(update=tuning)
    return _changed(start, values | calibration.measured)


def _changed(vehicle: Vehicle, values: dict[str, float]) -> Vehicle:
    data = with_values(vehicle, values).model_dump(warnings=False)
    rotors = data["rotors"]
    if "rotors.diameter_m" in values:  # the rotors must still clear each other
        clear_m = ROTOR_CLEARANCE * rotors["diameter_m"] / vehicle.rotors.arrangement.hub_spacing
        rotors["diagonal_m"] = max(rotors["diagonal_m"], round(clear_m, 3))
        rotors["max_speed_rad_s"] = _rounded(rotors["max_speed_rad_s"])
    return validate(Vehicle, Document(data, {(): "the fitted vehicle"}))


def vehicle_yaml(start: Vehicle, calibration: Calibration) -> str:
    fitted = fitted_vehicle(start, calibration)
    data = fitted.model_dump(mode="json", exclude={name for name, value in fitted if value == {}})
    used_s = sum(flight.used_s for flight in calibration.flights)
    lines = [
        f"# Fitted by `esc-harness calibrate` to {used_s:g} s of flight; held-out error "
        f"{calibration.held_out_error_pct:.1f} %.",
        "# ± is a 95 % interval. Values with no comment are the starting vehicle's, not measured.",
        "# All are for standard air at sea level; a scenario's `site` converts them to its own.",
    ]
    section = ""
    for line in yaml.safe_dump(data, sort_keys=False).splitlines():
        name = re.split("[: ]", line.strip())[0]
        section = section if line.startswith(" ") else name
        if found := calibration.values.get(f"{section}.{name}"):
            doubt = "" if found.pinned else ", not pinned down"
            line = f"{line:{_COMMENT_COLUMN}}# ± {found.uncertainty:g}{doubt}"
        elif f"{section}.{name}" in calibration.measured or (
            line == "px4_parameters:" and calibration.px4_parameters
        ):
            line = f"{line:{_COMMENT_COLUMN}}# from the logs"
        lines.append(line)
    if spread := _fit_spread(fitted, plausible_vehicles(fitted, calibration)):
        lines += [
            "# The vehicles that the logs allow, as factors on the values above or degrees to add.",
            "# `preflight`, `tune` and `trials` fly one of them with each seed.",
            yaml.safe_dump({"fit_spread": spread}, default_flow_style=None, width=96).rstrip(),
        ]
    return "\n".join(lines) + "\n"


def _fit_spread(fitted: Vehicle, others: list[Vehicle]) -> dict[str, dict[str, list[float]]]:
    spread: dict[str, dict[str, list[float]]] = {}
    for section in ("rotors", "drag", "power"):
        for name, value in getattr(fitted, section):
            if not isinstance(value, float):
                continue
            values = [getattr(getattr(other, section), name) for other in others]
            if name.endswith("_deg"):
                changes = [round(math.remainder(each - value, 180.0), 1) for each in values]
            else:
                changes = [_rounded(each / value) if value else 1.0 for each in values]
            if len(set(changes)) > 1:
                spread.setdefault(section, {})[name] = changes
    return spread


def _scaled(vehicle: Vehicle, mass_kg: float, diameter_m: float | None) -> dict[str, Any]:
    """The same shape, thrust to weight and thrust coefficient, so that PX4's gains still fly it."""
    weight = mass_kg / vehicle.mass_kg
    length = diameter_m / vehicle.rotors.diameter_m if diameter_m else weight ** (1 / 3)
    power = weight**1.5 / length
    cells = min(max(round(vehicle.battery.cells * power**0.3), 1), 14)
    current = power * vehicle.battery.cells / cells
    factors = {
        "rotors": {
            **dict.fromkeys(("diagonal_m", "diameter_m", "torque_per_thrust_m"), length),
            "max_thrust_n": weight,
            "max_speed_rad_s": math.sqrt(weight) / length**2,
            "drag_n_per_mps": math.sqrt(weight) * length,
        },
        "drag": dict.fromkeys(("area_m2", "broadside_area_m2"), weight ** (2 / 3)),
        "power": {"profile_w": power, "avionics_w": min(weight, 1.0)},
        "battery": {"capacity_ah": current, "resistance_ohm": power / current**2},
    }
    data = vehicle.model_dump()
    data["mass_kg"] = mass_kg
    for section, by_name in factors.items():
        data[section] |= {name: _rounded(data[section][name] * f) for name, f in by_name.items()}
    data["battery"]["cells"] = cells
    data["inertia_kg_m2"] = [_rounded(i * weight * length**2) for i in vehicle.inertia_kg_m2]
    return data


def _rounded(value: float) -> float:
    return float(f"{value:.4g}")
