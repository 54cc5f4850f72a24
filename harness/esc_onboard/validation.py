"""Checked dataclasses, built from JSON-like data with the standard library alone.

Bounds live in each field's metadata under pydantic's names, so the harness validates a scenario
against the very classes that the vehicle uses.
"""

from __future__ import annotations

import dataclasses
import difflib
import math
import operator
from typing import Any, TypeVar, Union, get_args, get_origin, get_type_hints

_BOUNDS = {
    "gt": (operator.gt, "greater than"),
    "ge": (operator.ge, "at least"),
    "le": (operator.le, "at most"),
}

_C = TypeVar("_C", bound="Checked")


class SettingError(ValueError):
    """A setting that cannot be flown. `key` is its dotted name."""

    def __init__(self, key: str, problem: str) -> None:
        super().__init__(key, problem)
        self.key = key
        self.problem = problem

    def __str__(self) -> str:
        return f"{self.key}: {self.problem}" if self.key else self.problem


def setting(default: Any, description: str, **rules: Any) -> Any:
    """A dataclass field with bounds (`gt`, `ge`, `le`), `choices`, or an `alias` used in files."""
    if "choices" in rules:
        rules["json_schema_extra"] = {"enum": list(rules["choices"])}
    metadata = {"description": description, **rules}
    if callable(default):
        return dataclasses.field(default_factory=default, metadata=metadata)
    return dataclasses.field(default=default, metadata=metadata)


def suggestion(word: str, known: list[str]) -> str:
    """What to write instead of a word that is not among the known ones."""
    close = difflib.get_close_matches(word.lower(), known, n=1)
    return f"did you mean '{close[0]}'?" if close else f"use one of: {', '.join(known)}"


@dataclasses.dataclass(frozen=True)
class Checked:
    """Base of the settings classes: an instance that exists is within its bounds."""

    def __post_init__(self) -> None:
        for field in dataclasses.fields(self):
            value = getattr(self, field.name)
            choices = field.metadata.get("choices")
            if choices:
                choice = str(value).strip().lower()
                if choice not in choices:
                    hint = suggestion(choice, list(choices))
                    raise SettingError(field.name, f"'{value}' is not a choice; {hint}")
                object.__setattr__(self, field.name, choice)
            elif isinstance(value, (int, float)):
                _check_number(field, value)

    @classmethod
    def from_dict(cls: type[_C], data: Any) -> _C:
        """Build from parsed JSON. Unknown keys are errors."""
        if not isinstance(data, dict):
            raise SettingError("", f"expected keys and values, got {data!r}")
        hints = get_type_hints(cls)
        names = {_file_key(field): field.name for field in dataclasses.fields(cls)}
        values = {}
        for key, value in data.items():
            if key not in names:
                raise SettingError(key, f"unknown key; {suggestion(key, list(names))}")
            try:
                values[names[key]] = _convert(hints[names[key]], value)
            except SettingError as error:
                raise SettingError(f"{key}.{error.key}".rstrip("."), error.problem) from None
        return cls(**values)

    def to_dict(self) -> dict[str, Any]:
        """The inverse of `from_dict`."""
        values = {_file_key(f): getattr(self, f.name) for f in dataclasses.fields(self)}
        return {key: _plain(value) for key, value in values.items()}


def _plain(value: Any) -> Any:
    if isinstance(value, tuple) and value and isinstance(value[0], Checked):
        return tuple(map(_plain, value))
    return value.to_dict() if isinstance(value, Checked) else value


def _file_key(field: dataclasses.Field[Any]) -> str:
    return str(field.metadata.get("alias", field.name))


def _check_number(field: dataclasses.Field[Any], value: float) -> None:
    if not math.isfinite(value):
        raise SettingError(field.name, f"must be a finite number, got {value}")
    for name, (holds, words) in _BOUNDS.items():
        if name in field.metadata and not holds(value, field.metadata[name]):
            raise SettingError(field.name, f"must be {words} {field.metadata[name]}, got {value}")


def _convert(hint: Any, value: Any) -> Any:
    origin, arguments = get_origin(hint), get_args(hint)
    if origin is Union:
        return None if value is None else _convert(arguments[0], value)
    if origin is tuple:
        return _convert_sequence(arguments, value)
    if hint is float:
        return _convert_number(value)
    if origin is None and issubclass(hint, Checked):
        return hint.from_dict(value)
    if not isinstance(value, origin or hint):
        raise SettingError("", f"expected {(origin or hint).__name__}, got {value!r}")
    return value


def _convert_sequence(arguments: tuple[Any, ...], value: Any) -> tuple[Any, ...]:
    if not isinstance(value, (list, tuple)):
        raise SettingError("", f"expected a list, got {value!r}")
    if arguments[-1] is not Ellipsis and len(value) != len(arguments):
        raise SettingError("", f"expected {len(arguments)} values, got {value!r}")
    return tuple(_convert(arguments[0], item) for item in value)


def _convert_number(value: Any) -> float:
    if isinstance(value, (int, float, str)) and not isinstance(value, bool):
        try:
            return float(value)
        except (ValueError, OverflowError):
            pass
    hint = "; write decimals with a point" if isinstance(value, str) and "," in value else ""
    raise SettingError("", f"expected a number, got {value!r}{hint}")
