"""Finds the YAML files under folders, and tells scenarios from vehicles and payloads."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Literal

from esc_harness.errors import InputError
from esc_harness.physics.vehicle import Payload, Vehicle
from esc_harness.scenario.schema_keys import closest
from esc_harness.scenario.yaml_source import read_yaml

SUFFIXES = (".yaml", ".yml")
Kind = Literal["scenario", "vehicle", "payload", "other"]

_SCENARIO_KEYS = ["objective", "start", "expect", "extends"]
# Results hold a copy of each scenario, and a virtual environment holds the shipped ones.
_NOT_SEARCHED = ("results.json", ".esc-run", "pyvenv.cfg")


def find_yaml_files(paths: Iterable[Path]) -> list[Path]:
    """Named files as they are, and the YAML under each folder, each once."""
    files: dict[str, Path] = {}
    for path in paths:
        for file in _yaml_under(path, set()) if os.path.isdir(path) else [path]:
            files.setdefault(os.path.realpath(file), file)
    return list(files.values())


def is_listed(path: Path) -> bool:
    """Whether a file in a folder is looked at. Those named `_…` are for `extends`."""
    return path.suffix.lower() in SUFFIXES and not path.name.startswith(("_", "."))


def kind_of(path: Path) -> Kind:
    """Judged by its keys, allowing for slips. An unreadable file counts as a scenario."""
    try:
        keys = list(read_yaml(path, problems=[]).data)
    except InputError:
        return "scenario"

    def count(known: list[str]) -> int:
        return sum(key != "format" and closest(key, known) is not None for key in keys)

    if count(_SCENARIO_KEYS):
        return "scenario"
    vehicle, payload = count(list(Vehicle.model_fields)), count(list(Payload.model_fields))
    if 2 * max(vehicle, payload) <= len(keys):
        return "other"
    return "vehicle" if vehicle > payload else "payload"


def _yaml_under(folder: Path, seen: set[Path]) -> Iterator[Path]:
    seen.add(folder.resolve())
    try:
        entries = sorted(folder.iterdir())
    except OSError as error:
        raise InputError(f"{folder}: cannot list it: {error.strerror}") from None
    for path in entries:
        if not os.path.isdir(path):
            if is_listed(path):
                yield path
        elif not (
            path.name.startswith(".")
            or path.resolve() in seen
            or any(os.path.exists(path / mark) for mark in _NOT_SEARCHED)
        ):
            yield from _yaml_under(path, seen)
