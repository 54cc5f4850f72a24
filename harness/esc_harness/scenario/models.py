"""Vehicle and payload files, by shipped name or by path."""

from __future__ import annotations

from pathlib import Path

from esc_harness import shipped
from esc_harness.errors import InputError
from esc_harness.physics.vehicle import Payload, Vehicle
from esc_harness.scenario.document import Document, Key, dotted
from esc_harness.scenario.validation import validate
from esc_harness.scenario.yaml_source import read_yaml

DEFAULT_VEHICLE = "paper_quad"
_SHIPPED: dict[str, dict[str, Path | None]] = {
    "vehicle": {DEFAULT_VEHICLE: shipped.MODELS / "paper_quad" / "vehicle.yaml"},
    "payload": {"box": shipped.MODELS / "paper_quad_box" / "payload.yaml", "none": None},
}


def load_vehicle(name: str = DEFAULT_VEHICLE) -> Vehicle:
    return validate(Vehicle, _read_model("vehicle", name, "vehicle"))


def load_payload(name: str) -> Payload | None:
    document = _read_model("payload", name, "payload")
    return None if document.data is None else validate(Payload, document)


def with_paths_anchored(document: Document, folder: Path) -> Document:
    """Join each file that the document names to the folder that it is relative to."""
    for key, name in _named_models(document):
        if name.lower() not in _SHIPPED[str(key[-1])]:
            document = _with_text(document, key, str((folder / name).absolute()))
    key = ("controller", "class")
    source, separator, name = str(document.get(key)).rpartition(".py:")
    if separator:
        document = _with_text(document, key, f"{(folder / source).absolute()}.py:{name}")
    return document


def with_models_read(document: Document) -> Document:
    """Replace each model's name with its contents."""
    for key, name in _named_models(document):
        model = _read_model(str(key[-1]), name, f"{document.place(key)}: {dotted(key)}")
        document = document.with_value(key, model)
    return document


def _with_text(document: Document, key: Key, text: str) -> Document:
    return document.with_value(key, Document(text, {(): document.place(key)}))


def _named_models(document: Document) -> list[tuple[Key, str]]:
    events = document.get(("events",))
    keys: list[Key] = [("vehicle",), ("payload",)]
    keys += [
        ("events", i, "payload") for i in range(len(events) if isinstance(events, list) else 0)
    ]
    return [(key, name) for key in keys if isinstance(name := document.get(key), str)]


def _read_model(kind: str, name: str, place: str) -> Document:
    path = _SHIPPED[kind].get(name.lower(), Path(name))
    if path is None:
        return Document(None, {(): place})
    if not path.is_file():
        raise InputError(
            f"{place}: there is no file {path}; "
            f"give the path of a {kind} YAML, or one of: {', '.join(_SHIPPED[kind])}"
        )
    return read_yaml(path)
