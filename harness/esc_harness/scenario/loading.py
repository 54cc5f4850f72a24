"""From files, folders and overrides to runs."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from esc_harness.errors import InputError
from esc_harness.scenario.document import Document, parse_key
from esc_harness.scenario.models import DEFAULT_VEHICLE, with_models_read, with_paths_anchored
from esc_harness.scenario.run import Run
from esc_harness.scenario.schema import Scenario
from esc_harness.scenario.sweep import Point, sweep_points
from esc_harness.scenario.validation import validate
from esc_harness.scenario.yaml_source import parse_yaml, read_yaml
from esc_onboard.controller import build_controller
from esc_onboard.validation import SettingError

SUFFIXES = (".yaml", ".yml")
_SCENARIO_KEYS = {"objective", "start", "expect", "extends"}


def load_runs(paths: Iterable[Path], overrides: Mapping[str, Any] | None = None) -> list[Run]:
    """Every run in these files and folders. Raises InputError with every problem found."""
    paths = list(paths)
    runs: dict[str, Run] = {}
    problems: list[str] = []
    for file in find_scenario_files(paths):
        try:
            for run in runs_in_file(file, overrides):
                if runs.setdefault(run.name, run) is not run:
                    other = runs[run.name].source
                    raise InputError(f"{file}: a run named '{run.name}' is also in {other}")
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(*dict.fromkeys(problems))
    if not runs:
        raise InputError(f"no scenario found in {', '.join(map(str, paths))}")
    return list(runs.values())


def find_scenario_files(paths: Iterable[Path]) -> list[Path]:
    """Named files as they are, and the scenarios under each folder, each once."""
    files: dict[Path, Path] = {}
    for path in paths:
        found = _scenarios_under(path) if path.is_dir() else [path]
        files |= {file.resolve(): file for file in found}
    return list(files.values())


def is_scenario_file(path: Path) -> bool:
    """Whether a file found in a folder is to be flown. Those named `_…` are for `extends`."""
    if path.suffix.lower() not in SUFFIXES or path.name.startswith(("_", ".")):
        return False
    try:
        return bool(_SCENARIO_KEYS & set(read_yaml(path).data))
    except InputError:
        return True  # a broken scenario must be reported, not skipped


def _scenarios_under(folder: Path) -> Iterator[Path]:
    for path in sorted(folder.iterdir()):
        if path.is_file():
            if is_scenario_file(path):
                yield path
        elif path.is_dir() and not (
            path.is_symlink() or path.name.startswith(".") or (path / "results.json").exists()
        ):
            yield from _scenarios_under(path)


def runs_in_file(path: Path, overrides: Mapping[str, Any] | None = None) -> Iterator[Run]:
    return runs_in_document(_read_with_bases(path, ()), path, overrides)


def run_from_data(data: Mapping[str, Any], overrides: Mapping[str, Any] | None = None) -> Run:
    """A run from the keys of a scenario file, given in Python. Paths are relative to here."""
    document = _with_base(Document(dict(data), {(): "scenario"}), Path(), ())
    return next(runs_in_document(document.without("sweep"), None, overrides))


def parse_overrides(assignments: Sequence[str]) -> dict[str, Any]:
    """Values by dotted key, from `--set key=value` arguments. Values are YAML."""
    overrides = {}
    for assignment in assignments:
        key, equals, text = assignment.partition("=")
        if not (equals and parse_key(key.strip())):
            raise InputError(f"--set {assignment}: write it as dotted.key=value")
        overrides[key.strip()] = parse_yaml(text, f"--set {key}").data
    return overrides


def runs_in_document(
    document: Document, source: Path | None, overrides: Mapping[str, Any] | None
) -> Iterator[Run]:
    """One run for each point of the sweep. An override replaces a sweep over the same key."""
    overrides = dict(overrides or {})
    defaults = {"name": source.stem if source else "scenario", "vehicle": DEFAULT_VEHICLE}
    base = with_models_read(document.without("sweep").over(Document(defaults, {})))
    sweep = document.part(("sweep",))
    if isinstance(sweep.data, dict):
        for key in overrides:
            sweep = sweep.without(key)
    fixed = {key: Document(value, {(): f"--set {key}"}) for key, value in overrides.items()}
    for point in sweep_points(sweep):
        varied = _with_values(base, point, source.parent if source else Path())
        scenario = _validated(_with_values(varied, fixed, Path()))
        swept = {key: value.data for key, value in point.items()}
        if swept:
            label = ",".join(f"{key}={value}" for key, value in swept.items())
            scenario = scenario.model_copy(update={"name": f"{scenario.name}[{label}]"})
        yield Run(scenario, source, overrides, swept)


def _with_values(document: Document, values: Point, folder: Path) -> Document:
    # Whole models first, so that `payload: box` does not undo `payload.mass_kg: 0.2`.
    for key in sorted(values, key=lambda key: len(parse_key(key))):
        document = document.with_value(parse_key(key), values[key])
        document = with_models_read(with_paths_anchored(document, folder))
    return document


def _validated(document: Document) -> Scenario:
    scenario = validate(Scenario, _with_default_speed_limit(document))
    try:
        build_controller(scenario.settings)
    except SettingError as error:
        raise InputError(f"{document.place(parse_key(error.key))}: {error}") from None
    return scenario


def _with_default_speed_limit(document: Document) -> Document:
    key = ("controller", "max_speed_mps")
    if document.get(key) is None and isinstance(document.get(key[:1]), dict | None):
        for model in ("payload", "vehicle"):
            limit = document.part((model, "max_speed_mps"))
            if limit.data is not None:
                return document.with_value(key, limit)
    return document


def _read_with_bases(path: Path, chain: tuple[Path, ...]) -> Document:
    return _with_base(read_yaml(path), path.parent, (*chain, path.resolve()))


def _with_base(document: Document, folder: Path, chain: tuple[Path, ...]) -> Document:
    document = with_paths_anchored(document, folder)
    extends = document.part(("extends",))
    if extends.data is None:
        return document.without("extends")
    path = folder / str(extends.data)
    if path.resolve() in chain:
        names = " -> ".join(file.name for file in (*chain, path))
        raise InputError(f"{extends.place(())}: extends goes in a loop: {names}; break it")
    if not path.is_file():
        raise InputError(f"{extends.place(())}: extends: there is no file {path}")
    return document.without("extends").over(_read_with_bases(path, chain).without("name"))
