"""From one scenario document to its runs: sweep points, overrides, defaults and checks."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from esc_harness.errors import InputError
from esc_harness.guard.apart import Halted
from esc_harness.scenario.document import Document, parse_key
from esc_harness.scenario.models import DEFAULT_VEHICLE, with_models_read, with_paths_anchored
from esc_harness.scenario.px4_flight import objections_to
from esc_harness.scenario.px4_tuning import airframe_warnings
from esc_harness.scenario.run import Run, as_overrides, validated, with_values
from esc_harness.scenario.schema import Scenario
from esc_harness.scenario.sweep import Point, sweep_points
from esc_harness.scenario.validation import (
    describe_conflict,
    in_reading_order,
)
from esc_harness.scenario.windows import shortfalls
from esc_onboard.settings import Settings
from esc_onboard.validation import SettingError

# By then a sweep is repeating itself.
_MAX_FAILED_POINTS = 100


def expand(
    document: Document,
    source: Path | None,
    overrides: Mapping[str, Any] | None,
    problems: list[str],
) -> list[Run]:
    """All of the runs or none. Raises InputError with `problems` and those found here."""
    overrides = dict(overrides or {})
    document, fixed = _with_sweep_overridden(document, overrides)
    base = with_models_read(_with_defaults(document.without("sweep"), source), problems)
    runs, failures = [], 0
    built: list[Settings] = []
    for point in _points(document.part(("sweep",)), problems):
        try:
            varied = with_values(with_values(base, point, problems), fixed, problems)
            runs.append(_run_of(varied, source, overrides, point, built))
        except InputError as error:
            problems += error.problems
            failures += 1
            if failures == _MAX_FAILED_POINTS or isinstance(error.__cause__, Halted):
                break
    if problems:
        raise InputError(*in_reading_order(problems))
    return runs


def standalone_keys(document: Document, overrides: Mapping[str, Any]) -> dict[str, Any]:
    """A valid document's keys with the overrides and models written in, to be kept in any folder.

    Its name is left out. Python files, and files that the sweep names, get their whole path.
    """
    document, fixed = _with_sweep_overridden(document, overrides)
    base = with_values(with_models_read(document.without("sweep")), fixed, [])
    keys, sweep = base.without("name").data, dict(document.get(("sweep",)) or {})
    for name, axis in sweep.items():
        if isinstance(axis, list):
            key, values = (
                parse_key(name),
                (document.part(("sweep", name, i)) for i in range(len(axis))),
            )
            sweep[name] = [
                with_paths_anchored(base.with_value(key, value), value.folder).get(key)
                for value in values
            ]
    if keys.get("sensors") == {}:
        keys["sensors"] = "field"
    return {**keys, "sweep": sweep} if sweep else dict(keys)


def _with_sweep_overridden(
    document: Document, overrides: Mapping[str, Any]
) -> tuple[Document, Point]:
    """And the overrides that are not of the sweep. A key that they set is swept no more."""
    fixed = as_overrides(overrides)
    for key in [key for key in fixed if key.partition(".")[0] == "sweep"]:
        # What follows `sweep.` is one key, dots and all.
        document = document.with_value(tuple(key.split(".", 1)), fixed.pop(key))
    sweep = document.part(("sweep",))
    if isinstance(sweep.data, dict):
        for key in list(sweep.data):
            if any(f"{key}.".startswith(f"{name}.") for name in fixed):
                sweep = sweep.without(key)
        document = document.with_value(("sweep",), sweep)
    return document, fixed


def _with_defaults(document: Document, source: Path | None) -> Document:
    defaults = {"name": source.stem if source else "scenario", "vehicle": DEFAULT_VEHICLE}
    unset = {key: value for key, value in defaults.items() if document.get((key,)) is None}
    return Document(document.data | unset, document.places)


def _points(sweep: Document, problems: list[str]) -> list[Point]:
    try:
        return list(sweep_points(sweep))
    except InputError as error:
        problems += error.problems
        return []


def _run_of(
    document: Document,
    source: Path | None,
    fixed: dict[str, Any],
    point: Point,
    built: list[Settings],
) -> Run:
    scenario = validated(document, built)
    swept = {key: value.data for key, value in point.items()}
    doubts = [*shortfalls(scenario), *_doubts_for_the_field(scenario)]
    if scenario.trials and "seed" in swept:
        scenario = scenario.model_copy(update={"trials": None})
        doubts.append(("trials", "is left out, as the sweep says which seeds to fly"))
    warnings = tuple(describe_conflict(document, SettingError(*doubt)) for doubt in doubts)
    run = Run(scenario, source, fixed, swept, warnings, document.place(("name",)))
    return run.named(scenario.name, swept) if swept else run


def _doubts_for_the_field(scenario: Scenario) -> Iterator[tuple[str, str]]:
    if straying := scenario.path.straying:
        yield "path.waypoints_m", straying
    for note in scenario.plan_notes:
        yield "path.plan", note
    for text in airframe_warnings(scenario.vehicle):
        yield "vehicle.px4_parameters", text
    for finding in objections_to(scenario):
        yield "vehicle.px4_parameters", f"{finding.subject}: {finding.text}"
