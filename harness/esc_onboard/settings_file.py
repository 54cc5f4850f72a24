"""The settings as a JSON file."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

from esc_onboard.controller import split_class_name
from esc_onboard.settings import Settings
from esc_onboard.validation import SettingError

FORMAT = 1


def dump_settings(settings: Settings) -> str:
    return json.dumps({"format": FORMAT, **settings.to_dict()}, indent=2) + "\n"


def read_settings(path: Path) -> Settings:
    """Read a settings file; a controller's file is found relative to it. Raises SettingError."""
    try:
        # Given bytes, json detects UTF-8, UTF-16 and their byte-order marks.
        data = json.loads(path.read_bytes(), object_pairs_hook=_without_duplicates)
        if isinstance(data, dict):
            if data.pop("format", FORMAT) != FORMAT:
                raise SettingError("format", f"this version reads format {FORMAT}; upgrade it")
            anchor_controller_file(data, path.parent)
        return Settings.from_dict(data)
    except json.JSONDecodeError as error:
        raise SettingError(f"{path}:{error.lineno}:{error.colno}", error.msg) from None
    except OSError as error:
        raise SettingError(str(path), str(error.strerror)) from None
    except ValueError as error:
        raise SettingError(str(path), str(error)) from None


def anchor_controller_file(data: dict[str, Any], folder: Path) -> None:
    """Make the file in `controller.class: file.py:Class` absolute, in place."""
    controller = data.get("controller")
    if isinstance(controller, dict) and ".py:" in str(controller.get("class")):
        source, name = split_class_name(controller["class"])
        controller["class"] = f"{(folder / source).resolve()}:{name}"


def _without_duplicates(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for key, value in pairs:
        if key in values:
            raise SettingError(key, "is given twice; keep one")
        values[key] = value
    return values
