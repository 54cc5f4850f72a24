"""From files, folders and overrides to runs."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from esc_harness.errors import InputError
from esc_harness.scenario.discovery import find_yaml_files, kind_of
from esc_harness.scenario.document import Document, parse_key
from esc_harness.scenario.expansion import expand
from esc_harness.scenario.inheritance import read_with_bases, with_bases
from esc_harness.scenario.px4_parameter_file import is_parameter_file
from esc_harness.scenario.run import Run
from esc_harness.scenario.schema_keys import closest
from esc_harness.scenario.yaml_source import parse_yaml


def load_runs(paths: Iterable[Path], overrides: Mapping[str, Any] | None = None) -> list[Run]:
    """Every run in these files and folders. Raises InputError with every problem found."""
    paths = list(paths)
    runs: dict[str, Run] = {}
    problems: list[str] = []
    for file in find_scenario_files(paths):
        try:
            for run in runs_in_file(file, overrides):
                if (first := runs.setdefault(run.name, run)) is not run:
                    problems.append(_name_clash(run, first))
                    break
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(*dict.fromkeys(problems))
    if not runs:
        raise InputError(
            f"no scenario found in {', '.join(map(str, paths))}; "
            "a scenario's file name ends in .yaml or .yml, and does not begin with '_'"
        )
    return list(runs.values())


def find_scenario_files(paths: Iterable[Path]) -> list[Path]:
    """Named files as they are, and all YAML under each folder but vehicles and payloads.

    A file that looks like nothing known stays in: it may be a scenario gone badly wrong.
    """
    paths = list(paths)
    files = find_yaml_files(paths)
    return [f for f in files if f in paths or kind_of(f) not in ("vehicle", "payload")]


def runs_in_file(path: Path, overrides: Mapping[str, Any] | None = None) -> Iterator[Run]:
    if is_parameter_file(path):
        raise InputError(
            f"{path}: these are PX4's parameters, not a scenario; "
            f"fly one with --set vehicle.px4_parameters={path}"
        )
    problems: list[str] = []
    try:
        document = read_with_bases(path, problems)
    except InputError as error:
        raise InputError(*problems, *error.problems) from None
    try:
        return iter(expand(document, path, overrides, problems))
    except InputError:
        _refuse_other_kinds(path, document)
        raise


def run_from_data(data: Mapping[str, Any], overrides: Mapping[str, Any] | None = None) -> Run:
    """A run from the keys of a scenario file, given in Python. Paths are relative to here."""
    return runs_from_data({**data, "sweep": None}, overrides)[0]


def runs_from_data(
    data: Mapping[str, Any], overrides: Mapping[str, Any] | None = None
) -> list[Run]:
    """The same, with a run for each point of its sweep."""
    problems: list[str] = []
    document = with_bases(Document(dict(data), {(): "scenario"}), Path(), problems)
    return expand(document, None, overrides, problems)


def parse_overrides(assignments: Sequence[str]) -> dict[str, Any]:
    """Values by dotted key, from `--set key=value` arguments. Values are YAML."""
    overrides = {}
    for assignment in assignments:
        name, equals, text = (part.strip() for part in assignment.partition("="))
        if not (equals and text and parse_key(name)):
            raise InputError(f"--set {assignment}: write it as dotted.key=value")
        overrides[name] = parse_yaml(text, f"--set {name}", parse_key(name)).data
    return overrides


def _refuse_other_kinds(path: Path, document: Document) -> None:
    """One line says more than a complaint about each of the file's keys."""
    if any(closest(key, ["objective", "start", "expect", "extends"]) for key in document.data):
        return
    kind = kind_of(path)
    if kind in ("vehicle", "payload"):
        problem = f"this is a {kind}, not a scenario; name it in one, as '{kind}: {path.name}'"
        raise InputError(f"{path}:1:1: {problem}") from None
    if kind == "other":
        raise InputError(
            f"{path}:1:1: has no 'objective', 'start' or 'expect'; add them or, if it is not to "
            f"be flown by itself, rename it _{path.name.lstrip('_')} or move it"
        ) from None


def _name_clash(run: Run, first: Run) -> str:
    if first.source == run.source:
        return f"{run.place}: the sweep makes '{run.name}' twice; list each value once"
    return f"{run.place}: a run named '{run.name}' is also at {first.place}; change one's 'name'"
