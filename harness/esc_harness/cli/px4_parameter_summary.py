"""What `check` says of a vehicle's own PX4 parameters."""

from __future__ import annotations

import textwrap
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

from esc_harness.backends.embedded.parameters import unmodelled_parameters
from esc_harness.errors import InputError
from esc_harness.physics.layouts import LAYOUTS
from esc_harness.physics.vehicle import Vehicle
from esc_harness.scenario.models import load_vehicle
from esc_harness.scenario.px4_flight import grounding_values, objections
from esc_harness.scenario.px4_parameter_file import is_parameter_file, read_parameters
from esc_harness.scenario.px4_tuning import airframe_warnings, read_tuning
from esc_onboard.settings import ControllerSettings, Settings, Start

_WIDTH = 100


def describe_parameter_file(path: Path) -> tuple[str, list[str]]:
    """A paragraph, and warnings for a flight with the default settings. Raises InputError."""
    values, tuning = read_parameters(path), read_tuning(path)
    keys = {"px4_parameters": tuning.taken, "px4_parameters_left_out": tuning.left_out}
    vehicle = load_vehicle().model_copy(update=keys)
    warnings = objections_to_vehicle(str(path), vehicle, values)
    text = "".join(describe_tunings([(str(path), vehicle)]))
    if 0 < len(tuning.layouts) < len(LAYOUTS):
        text += f"\n  Layout: {' or '.join(tuning.layouts)}"
    return text, warnings


def objections_to_vehicle(
    name: str, vehicle: Vehicle, values: Mapping[str, float] | None = None
) -> list[str]:
    """Warnings. `values` are all of its parameters, where more are known than were taken."""
    values = values or vehicle.px4_parameters
    if errors := list(grounding_values(values)):
        raise InputError(*(f"{name}: {e.key.rpartition('.')[2]}: {e.problem}" for e in errors))
    top_mps = min(max(vehicle.max_speed_mps, 1.0), 20.0)
    settings = Settings(start=Start(0.0), controller=ControllerSettings(max_speed_mps=top_mps))
    found = (f"{finding.subject}: {finding.text}" for finding in objections(values, settings))
    return [f"{name}: {text}" for text in (*airframe_warnings(vehicle), *found)]


def describe_tunings(vehicles: Iterable[tuple[str, Vehicle]]) -> Iterator[str]:
    """A paragraph for each different tuning, under the first name that has it."""
    seen = set()
    for name, vehicle in vehicles:
        parts = {}
        if vehicle.px4_parameters_left_out or is_parameter_file(Path(name)):
            values = (f"{key}={value:.10g}" for key, value in vehicle.px4_parameters.items())
            parts[f"Taken ({len(vehicle.px4_parameters)})"] = " ".join(values)
            parts |= {
                f"Left out, {why}": text for why, text in vehicle.px4_parameters_left_out.items()
            }
        if ignored := unmodelled_parameters(vehicle):
            parts["Flown by real PX4, but ignored by the embedded backend"] = " ".join(ignored)
        lines = tuple(
            textwrap.fill(f"{title}: {text}", _WIDTH, initial_indent="  ", subsequent_indent="    ")
            for title, text in parts.items()
        )
        if lines and lines not in seen:
            seen.add(lines)
            yield "\n".join((f"PX4 parameters of {name}", *lines))
