"""Vehicle and payload files, by shipped name or by path."""

from __future__ import annotations

import os
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

from pydantic import ValidationError

from esc_harness import shipped
from esc_harness.errors import InputError
from esc_harness.physics.vehicle import Payload, Rotors, Vehicle
from esc_harness.scenario.document import Document, Key, dotted
from esc_harness.scenario.px4_tuning import ONLY_THE_LAYOUT, Tuning, read_tuning
from esc_harness.scenario.route_keys import PLAN
from esc_harness.scenario.validation import validate
from esc_harness.scenario.yaml_source import read_yaml
from esc_harness.strict_model import as_choice

DEFAULT_VEHICLE = "paper_quad"
SHIPPED: dict[str, dict[str, Path | None]] = {
    "vehicle": {
        name: shipped.MODELS / name / "vehicle.yaml"
        for name in (DEFAULT_VEHICLE, "hexacopter", "octocopter")
    },
    "payload": {"box": shipped.MODELS / "paper_quad_box" / "payload.yaml", "none": None},
}

_TUNING = ("vehicle", "px4_parameters")
_Model = TypeVar("_Model", Vehicle, Payload)


def load_vehicle(name: str = DEFAULT_VEHICLE) -> Vehicle:
    vehicle = _load(Vehicle, "vehicle", name)
    assert vehicle  # only a payload can be `none`
    return vehicle


def load_payload(name: str) -> Payload | None:
    return _load(Payload, "payload", name)


def path_in(folder: Path, written: str) -> Path:
    """A path as written in a file, perhaps on Windows, from the folder that the file is in."""
    return folder / os.path.expanduser(written.strip().replace("\\", "/"))


def with_paths_anchored(document: Document, folder: Path) -> Document:
    """Join each file that the document names to the folder that it is relative to."""
    for key, name in _named_models(document):
        if name.strip().lower() not in SHIPPED[str(key[-1])]:
            document = _with_text(document, key, str(path_in(folder, name).absolute()))
    document = _with_tuning_anchored(document, _TUNING, folder)
    for listing in (("extensions",), ("metrics",), ("controller", "files")):
        files = document.get(listing)
        for index, file in enumerate(files if isinstance(files, list) else ()):
            if isinstance(file, str):
                path = path_in(folder, file).absolute()
                document = _with_text(document, (*listing, index), str(path))
    if isinstance(plan := document.get(PLAN), str):
        document = _with_text(document, PLAN, str(path_in(folder, plan).absolute()))
    key = ("controller", "folder")
    written = document.get(key)
    if isinstance(written, str) or (written is None and document.get(("controller", "command"))):
        document = _with_text(document, key, str(path_in(folder, written or "").absolute()))
    key = ("controller", "class")
    source, separator, name = str(document.get(key)).rpartition(".py:")
    if separator:
        document = _with_text(document, key, f"{path_in(folder, source).absolute()}.py:{name}")
    return document


def with_models_read(document: Document, problems: list[str] | None = None) -> Document:
    """Replace each model's name with its contents.

    If `problems` is given, mistakes are added to it, and the rest of the document can still be
    checked: a model that cannot be read is replaced by the default.
    """
    if as_choice(document.get(("sensors",))) == "field":  # so that a sweep or --set can reach in
        document = document.with_value(
            ("sensors",), Document({}, {(): document.place(("sensors",))})
        )
    for key, name in _named_models(document):
        kind, place = str(key[-1]), f"{document.place(key)}: {dotted(key)}"
        try:
            model = _read_model(kind, name, place, problems)
        except InputError as error:
            if problems is None:
                raise
            problems += error.problems
            model = _read_model(kind, DEFAULT_VEHICLE if kind == "vehicle" else "none", place, None)
        # A problem with the model as a whole belongs to the line that chose it.
        places = model.places | {(): document.place(key)}
        document = document.with_value(key, Document(model.data, places))
    return _with_tuning_read(document, _TUNING, problems)


def _load(schema: type[_Model], kind: str, name: str) -> _Model | None:
    problems: list[str] = []
    document, model = _read_model(kind, name, kind, problems), None
    document = _with_tuning_read(document, _TUNING[1:], problems)
    try:
        model = None if document.data is None else validate(schema, document)
    except InputError as error:
        problems += error.problems
    if problems:
        raise InputError(*problems)
    return model


def _with_text(document: Document, key: Key, text: str) -> Document:
    return document.with_value(key, Document(text, {(): document.place(key)}))


def _named_models(document: Document) -> list[tuple[Key, str]]:
    events = document.get(("events",))
    keys: list[Key] = [("vehicle",), ("payload",)]
    keys += [
        ("events", i, "payload") for i in range(len(events) if isinstance(events, list) else 0)
    ]
    return [(key, name) for key in keys if isinstance(name := document.get(key), str)]


def _read_model(kind: str, name: str, place: str, problems: list[str] | None) -> Document:
    path = SHIPPED[kind].get(name.strip().lower(), Path(name))
    if path is None:
        return Document(None, {(): place})
    if not os.path.isfile(path):
        raise InputError(
            f"{place}: there is no file {path}; "
            f"give the path of a {kind} YAML, or one of: {', '.join(SHIPPED[kind])}"
        )
    return _with_tuning_anchored(read_yaml(path, problems), _TUNING[1:], path.parent)


def _with_tuning_anchored(document: Document, key: Key, folder: Path) -> Document:
    if isinstance(name := document.get(key), str):
        return _with_text(document, key, str(path_in(folder, name).absolute()))
    return document


def _with_tuning_read(document: Document, key: Key, problems: list[str] | None) -> Document:
    """Replace a parameter file's name with its values, so that a run needs the file no more."""
    if not isinstance(name := document.get(key), str):
        return document
    place, tuning = document.place(key), Tuning({}, {})
    try:
        if not os.path.isfile(name):
            raise InputError(
                f"{place}: {dotted(key)}: there is no file {name}; "
                "give the path of a .params file or a ULog, or values by name"
            )
        tuning = read_tuning(Path(name))
        document, tuning = _with_layout_of(tuning, name, document, (*key[:-1], "rotors"))
    except InputError as error:
        if problems is None:
            raise
        problems += error.problems
    document = document.with_value(key, Document(tuning.taken, {(): place}))
    left_out = Document(tuning.left_out, {(): place})
    return document.with_value((*key[:-1], "px4_parameters_left_out"), left_out)


def _with_layout_of(
    tuning: Tuning, file: str, document: Document, key: Key
) -> tuple[Document, Tuning]:
    """Rotors with no layout are described as four, so they keep their totals in the file's."""
    try:
        rotors = Rotors.model_validate(document.get(key))
    except ValidationError:  # reported with the rest of the vehicle
        return document, tuning
    if not tuning.layouts or rotors.layout in tuning.layouts:
        return document, tuning
    if "layout" in rotors.model_fields_set:
        key = (*key, "layout")
        raise InputError(
            f"{document.place(key)}: {dotted(key)}: is {rotors.layout}, but {file} is for "
            f"{' or '.join(tuning.layouts)}; correct the layout, or give this vehicle's own file"
        )
    for name, value in rotors.rearranged(tuning.layouts[0]):
        place = document.place((*key, name))
        document = document.with_value((*key, name), Document(value, {(): place}))
    return document, replace(tuning, left_out=tuning.left_out | ONLY_THE_LAYOUT)
