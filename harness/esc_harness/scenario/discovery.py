"""Finds the YAML files under folders, and tells scenarios from vehicles and payloads."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Literal

from esc_harness.errors import InputError
from esc_harness.physics.vehicle import Payload, Vehicle
from esc_harness.scenario.recognition import is_listed, is_scenario, is_searched
from esc_harness.scenario.schema_keys import closest
from esc_harness.scenario.yaml_source import read_yaml

Kind = Literal["scenario", "vehicle", "payload", "other"]


def find_yaml_files(paths: Iterable[Path]) -> list[Path]:
    """Named files as they are, and the YAML under each folder, each once."""
    files: dict[str, Path] = {}
    for path in paths:
        for file in _yaml_under(path, set()) if os.path.isdir(path) else [path]:
            files.setdefault(os.path.realpath(file), file)
    return list(files.values())


def kind_of(path: Path) -> Kind:
    """A model is told by its keys, allowing for slips. An unreadable file counts as a scenario."""
    if is_scenario(path):
        return "scenario"
    try:
        keys = list(read_yaml(path, problems=[]).data)
    except InputError:
        return "scenario"

    def count(known: list[str]) -> int:
        return sum(key != "format" and closest(key, known) is not None for key in keys)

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
        elif is_searched(path) and path.resolve() not in seen:
            yield from _yaml_under(path, seen)
