"""`esc-harness check`"""

from __future__ import annotations

import json
from collections import Counter
from pathlib import Path
from typing import Annotated

import typer

from esc_harness import shipped
from esc_harness.cli import arguments as a
from esc_harness.errors import InputError

_Paths = Annotated[
    list[Path] | None,
    typer.Argument(metavar="PATH", help="Files or folders. Default: the paper suite."),
]


def check(paths: _Paths = None, assignments: a.Assignments = None) -> None:
    """Find every problem in scenario, vehicle, payload, settings and PX4 files, without flying."""
    from esc_harness.cli.px4_parameter_summary import (
        describe_parameter_file,
        describe_tunings,
        objections_to_vehicle,
    )
    from esc_harness.cli.terminal import plain_console, remark
    from esc_harness.scenario.discovery import find_yaml_files, kind_of
    from esc_harness.scenario.models import load_payload, load_vehicle
    from esc_harness.scenario.px4_parameter_file import is_parameter_file
    from esc_harness.scenario.run import unfit_for_the_vehicle
    from esc_harness.scenario.windows import wind_notes
    from esc_harness.tune.lap import lap_warnings

    paths = paths or [shipped.PAPER_SUITE]
    kinds: dict[Path, str] = {
        file: "parameters" if is_parameter_file(file) else kind_of(file)
        for file in find_yaml_files(paths)
    }
    kinds |= {file: "settings" for file in kinds if _is_settings(file)}
    models = {file: kind for file, kind in kinds.items() if kind not in ("scenario", "other")}
    problems: list[str] = []
    runs, vehicles, paragraphs, objections = [], [], [], []
    try:
        if len(models) < len(kinds) or not models:
            runs = a.selected_runs([path for path in paths if path not in models], assignments)
        problems += unfit_for_the_vehicle(runs)
    except InputError as error:
        problems += error.problems
    for file, kind in models.items():
        try:
            if kind == "vehicle":
                vehicles.append((str(file), load_vehicle(str(file.absolute()))))
            elif kind == "parameters":
                paragraph, found = describe_parameter_file(file)
                paragraphs.append(paragraph)
                objections += found
            else:
                (load_payload if kind == "payload" else _load_settings)(str(file.absolute()))
        except InputError as error:
            problems += error.problems
    if problems:
        # A model that a scenario names has been checked twice.
        raise InputError(*dict.fromkeys(problems))

    for line in (*(run.name for run in runs), *(f"{k} {file}" for file, k in models.items())):
        print(line)
    paragraphs += describe_tunings([*vehicles, *((r.name, r.scenario.vehicle) for r in runs)])
    for paragraph in paragraphs:
        print(paragraph)
    for name, vehicle in vehicles:
        objections += objections_to_vehicle(name, vehicle)
    warnings = dict.fromkeys(
        [*(text for run in runs for text in run.warnings), *lap_warnings(runs), *objections]
    )
    for warning in warnings:
        remark(plain_console(stderr=True), f"warning: {warning}")
    for note in dict.fromkeys(
        f"{r.group}: {text}" for r in runs for text in wind_notes(r.scenario)
    ):
        remark(plain_console(), f"note: {note}")
    files = Counter(models.values())
    numbers = {
        "run": len(runs),
        "model": files["vehicle"] + files["payload"],
        "settings file": files["settings"],
        "parameter file": files["parameters"],
    }
    counts = [_count(number, noun) for noun, number in numbers.items() if number]
    print(", ".join([*counts, _count(len(warnings), "warning") if warnings else "no problems"]))


def _is_settings(file: Path) -> bool:
    """A scenario or a model may be written as JSON too, and has keys that settings lack."""
    if file.suffix.lower() != ".json":
        return False
    try:
        return not {"expect", "extends", "mass_kg"} & set(json.loads(file.read_bytes()))
    except (OSError, ValueError, TypeError, RecursionError):
        return True


def _load_settings(file: str) -> None:
    from esc_harness.scenario.controller import check_controller, form_of
    from esc_onboard.settings_file import read_settings
    from esc_onboard.validation import SettingError

    try:
        check_controller(settings := read_settings(Path(file)), [])
    except SettingError as error:
        raise InputError(str(error)) from None
    if problems := form_of(settings.controller).unfit_for_the_vehicle(settings):
        raise InputError(*(f"{file}: controller.class: {problem}" for problem in problems))


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'s' * (number != 1)}"
