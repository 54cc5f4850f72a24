"""The settings as a JSON file."""

from __future__ import annotations

import json
import re
from pathlib import Path
from typing import Any

from esc_onboard.controller import split_class_name
from esc_onboard.settings import Settings
from esc_onboard.validation import SettingError

FORMAT = 1

_JSON_HINT = "JSON has double quotes, no comments, and no comma before a closing bracket"
_KEY_OR_BRACE = re.compile(r'"((?:[^"\\]|\\.)*)"(\s*:)?|[{}]')


def dump_settings(settings: Settings) -> str:
    return json.dumps({"format": FORMAT, **settings.to_dict()}, indent=2) + "\n"


def read_settings(path: Path) -> Settings:
    """Read a settings file; a controller's file is found relative to it. Raises SettingError."""
    text = _read_text(path)
    try:
        data = json.loads(text)
    except json.JSONDecodeError as error:
        place = f"{path}:{error.lineno}:{error.colno}"
        raise SettingError(place, f"{error.msg}; {_JSON_HINT}") from None
    except (ValueError, RecursionError):
        raise SettingError(str(path), "not a settings file; is it the right one?") from None
    places = _places(path, text)
    try:
        if isinstance(data, dict):
            if data.pop("format", FORMAT) != FORMAT:
                raise SettingError("format", f"this version reads format {FORMAT}; upgrade it")
            anchor_controller_file(data, path.parent)
        settings = Settings.from_dict(data)
        if "objective" not in data:
            raise SettingError("objective", "is missing; add it, as range or endurance")
        return settings
    except SettingError as error:
        key = error.key
        while key and key not in places:  # a default can be at fault: name its parent's line
            key = key.rpartition(".")[0]
        raise SettingError(places.get(key, str(path)), str(error)) from None


def anchor_controller_file(data: dict[str, Any], folder: Path) -> None:
    """Make the file in `controller.class: file.py:Class` absolute, in place."""
    controller = data.get("controller")
    class_name = controller.get("class") if isinstance(controller, dict) else None
    if isinstance(class_name, str) and ".py:" in class_name:
        source, name = split_class_name(class_name)
        data["controller"]["class"] = f"{(folder / source).resolve()}:{name}"


def _read_text(path: Path) -> str:
    try:
        raw = path.read_bytes()
        return raw.decode(json.detect_encoding(raw))
    except OSError as error:
        raise SettingError(str(path), f"{error.strerror}; give a settings JSON file") from None
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise SettingError(f"{path}:{line}", "not UTF-8 or UTF-16; save it as UTF-8") from None


def _places(path: Path, text: str) -> dict[str, str]:
    """`file:line:column` by dotted key, in valid JSON. Raises SettingError for a repeated key."""
    places: dict[str, str] = {}
    objects: list[list[str]] = []  # the keys so far of each object that is open
    for token in _KEY_OR_BRACE.finditer(text):
        if token[0] == "{":
            objects.append([])
        elif token[0] == "}":
            objects.pop()
        elif token[2]:
            objects[-1].append(token[1])
            key, start = ".".join(keys[-1] for keys in objects), token.start()
            line, column = text.count("\n", 0, start) + 1, start - text.rfind("\n", 0, start)
            places[key] = f"{path}:{line}:{column}"
            if token[1] in objects[-1][:-1]:
                raise SettingError(places[key], f"{key}: is given twice; keep one")
    return places
