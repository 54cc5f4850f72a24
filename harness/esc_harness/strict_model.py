"""The base of everything that users write in YAML."""

from __future__ import annotations

from enum import Enum
from functools import cache
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel, ConfigDict, Field, model_validator


class StrictModel(BaseModel):
    """Immutable, with no unknown keys and no NaN or infinity."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, use_attribute_docstrings=True
    )

    @model_validator(mode="before")
    @classmethod
    def _as_meant(cls, data: Any) -> Any:
        """Choices may be in any letter case, and a section left empty has its defaults."""
        if not isinstance(data, dict):
            return data
        choices, sections = _special_fields(cls)
        return {
            name: as_choice(value) if name in choices else value
            for name, value in data.items()
            if not (value is None and name in sections)
        }


def later_key(default: Any, **limits: Any) -> Any:
    """A key that is not written out at its default, so that it changes no stored run's digest."""
    return Field(default=default, exclude_if=lambda value: value == default, **limits)


def as_choice(value: Any) -> Any:
    """A choice as the schema spells it. `format: "1"` is a choice among numbers."""
    if type(value) is not str:
        return value
    text = value.strip().lower()
    return int(text) if text.isdecimal() and len(text) < 10 else text


@cache
def _special_fields(model: type[BaseModel]) -> tuple[set[str], set[str]]:
    """The names of the choices, and of the optional sections and lists."""
    choices, sections = set(), set()
    for name, field in model.model_fields.items():
        if _is_choice(field.annotation):
            choices.add(name)
        elif not (field.is_required() or isinstance(field.default, int | float | None)):
            sections.add(name)
    return choices, sections


def _is_choice(hint: Any) -> bool:
    if get_origin(hint) is None:
        return isinstance(hint, type) and issubclass(hint, Enum)
    return any(get_origin(member) is Literal for member in (hint, *get_args(hint)))
