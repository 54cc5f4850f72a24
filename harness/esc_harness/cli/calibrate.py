"""`esc-harness calibrate`"""

from __future__ import annotations

import math
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from esc_harness.cli import log_arguments as la
from esc_harness.errors import InputError

if TYPE_CHECKING:
    from esc_harness.logs.calibration import Calibration, Estimate

_VEHICLE_FILE = "vehicle.yaml"


def calibrate(
    logs: la.Logs,
    mass_kg: Annotated[
        float | None, typer.Option("--mass-kg", help="The ready-to-fly mass, without --payload.")
    ] = None,
    rotor_diameter_m: Annotated[
        float | None,
        typer.Option(
            "--rotor-diameter-m", help="Each rotor's diameter. Default: --vehicle's, or fitted."
        ),
    ] = None,
    vehicle: Annotated[
        str | None,
        typer.Option(
            "--vehicle",
            metavar="FILE",
            help="A vehicle file to start from. Default: the shipped one, scaled.",
        ),
    ] = None,
    payload: Annotated[
        str,
        typer.Option(
            "--payload",
            metavar="FILE",
            help="A payload that every flight carried. It is not fitted.",
        ),
    ] = "none",
    radius_m: Annotated[
        float,
        typer.Option(
            "--radius-m", min=1, max=2000, help="The optima are given for a circle of this radius."
        ),
    ] = 30.0,
    out: Annotated[
        Path | None,
        typer.Option(
            "--out", metavar="PATH", help="A new .yaml, or a folder. Default: under results/."
        ),
    ] = None,
    mapping: la.Mapping = None,
    battery: la.Battery = None,
    layout: Annotated[
        str | None,
        typer.Option(
            "--layout",
            metavar="NAME",
            help="The rotors' layout, such as hexa_x. Default: the logs', or --vehicle's.",
        ),
    ] = None,
    elevation_m: Annotated[
        float | None,
        typer.Option(
            "--elevation-m",
            min=-450,
            max=6000,
            help="The field's elevation, for logs with no air pressure. Default: 0.",
        ),
    ] = None,
    temperature_c: Annotated[
        float | None,
        typer.Option(
            "--temperature-c",
            min=-50,
            max=55,
            help="The air's temperature. Default: as logged, or standard.",
        ),
    ] = None,
) -> None:
    """Fit a vehicle's drag and power to its flight logs, and write its YAML."""
    from esc_harness.logs.calibration.conditions import GivenAir, logged_layouts
    from esc_harness.logs.calibration.from_recordings import calibrate_from
    from esc_harness.logs.calibration.vehicle_file import (
        fitted_vehicle,
        plausible_vehicles,
        starting_vehicle,
        vehicle_yaml,
    )
    from esc_harness.physics.airframe import build_airframe
    from esc_harness.physics.layouts import LAYOUTS
    from esc_harness.physics.steady import CostModel
    from esc_harness.report.calibration import write_calibration_report
    from esc_harness.runs import store
    from esc_harness.scenario.models import load_payload
    from esc_onboard.settings import PathSettings

    named = [name for name in LAYOUTS if name == (layout or "").strip().lower()]
    if layout is not None and not named:
        raise InputError(f"--layout {layout}: is unknown; give one of {', '.join(LAYOUTS)}")
    for flag, value in (("--elevation-m", elevation_m), ("--temperature-c", temperature_c)):
        if value is not None and math.isnan(value):
            raise InputError(f"{flag} {value}: must be a number")
    carried = load_payload(payload)
    if out:
        _new_files(out)
    recordings, unreadable = la.given_logs(logs, mapping, battery)
    layouts = named or logged_layouts(recordings)
    start = starting_vehicle(vehicle, mass_kg, rotor_diameter_m, layouts)
    # A memory card often holds a log that was cut off. A file that was named must be meant.
    if unreadable and not (recordings and any(log.is_dir() for log in logs)):
        raise InputError(*unreadable)
    fit_diameter = vehicle is None and rotor_diameter_m is None
    path = PathSettings(radius_m=radius_m)
    air = GivenAir(elevation_m, temperature_c)
    found = calibrate_from(recordings, start, carried, path, fit_diameter, vehicle is None, air)
    notes = [*(f"left out: {problem}" for problem in unreadable), *found.notes]
    found = found.model_copy(update={"notes": notes})
    fitted = fitted_vehicle(start, found)
    vehicles = [fitted, *plausible_vehicles(fitted, found)]
    airframes = (build_airframe(each, carried, found.air_density_kg_m3) for each in vehicles)
    models = [CostModel(airframe, "endurance", path) for airframe in airframes]

    out = out or store.default_results_folder()
    with store.claimed(_new_files(out)[0].parent):
        vehicle_file, findings_file, report_file = _new_files(out)
        write_calibration_report(report_file, found, models, fitted.max_speed_mps)
        store.write_atomically(findings_file, found.model_dump_json(indent=1) + "\n")
        store.write_atomically(vehicle_file, vehicle_yaml(start, found))
    _print(found)
    print(f"\nVehicle: {vehicle_file}\nFindings: {findings_file}\nReport: {report_file}")


def _new_files(out: Path) -> list[Path]:
    """The vehicle, the findings and the report."""
    vehicle_file = out if out.suffix.lower() in (".yaml", ".yml") else out / _VEHICLE_FILE
    files = [
        vehicle_file,
        *(vehicle_file.with_suffix(f".calibration.{s}") for s in ("json", "html")),
    ]
    for file in files:
        if file.exists():
            raise InputError(f"{file} exists, and is not overwritten; choose another --out")
    return files


def _print(found: Calibration) -> None:
    from esc_harness.cli.terminal import plain_console, say

    console = plain_console()
    for line in (*_answers(found), "", *_values(found), "", *_flights(found)):
        say(console, line)
    for note in found.notes:
        say(console, f"note: {note}")


def _answers(found: Calibration) -> Iterator[str]:
    air = f"still air of {found.air_density_kg_m3:.3f} kg/m³"
    yield f"Best speed and sideslip in {air}, on a circle of {found.radius_m:g} m radius"
    for objective, best in found.optima.items():
        yield (
            f"  {objective:11}{_in_words(best.speed_mps, '.2f', ' m/s')}, "
            f"{_in_words(best.sideslip_deg, '.1f', '°')}, "
            f"{best.cost:.1f} {'J/m' if objective == 'range' else 'W'}"
        )
    tilt_deg = found.held_out_tilt_error_deg
    yield (
        f"Error on held-out {found.held_out}: {found.held_out_error_w:.1f} W, "
        f"{found.held_out_error_pct:.1f} % (a constant power: {found.constant_power_error_w:.1f} W)"
        + ("" if tilt_deg is None else f", and {tilt_deg:.1f}° of tilt")
    )


def _values(found: Calibration) -> Iterator[str]:
    yield f"Fitted values for {found.layout} at sea level, with 95 % intervals"
    for key, estimate in found.values.items():
        yield f"  {key:24}{_in_words(estimate, 'g')}"
    if found.measured or found.px4_parameters:
        yield "Read off the logs"
    for key, value in found.measured.items():
        yield f"  {key:24}{value:g}"
    if found.px4_parameters:
        yield f"  {'px4_parameters':24}{len(found.px4_parameters)} that decide the flight"
    module = ", ".join(f"{key}: {value:g}" for key, value in found.power_module.items())
    yield "To fly with this power sensor, add to your scenarios"
    yield f"  sensors: {{power_module: {{{module}}}}}"


def _flights(found: Calibration) -> Iterator[str]:
    for flight in found.flights:
        energy_pct = flight.held_out_energy_error_pct
        energy = "" if energy_pct is None else f" ({energy_pct:+.1f} % in energy)"
        yield (
            f"{flight.name}: {flight.used_s:g} s used, held-out error "
            f"{flight.held_out_error_w:.1f} W{energy}, wind from {flight.wind_from_deg:g}° at "
            f"{_in_words(flight.wind_mps, '.2f', ' m/s')}"
        )


def _in_words(estimate: Estimate, form: str, unit: str = "") -> str:
    doubt = "" if estimate.pinned else " (not pinned down)"
    return f"{estimate.value:{form}} ± {estimate.uncertainty:{form}}{unit}{doubt}"
