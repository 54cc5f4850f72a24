"""Which keys a schema accepts where, and so what an unknown key was meant to be."""

from __future__ import annotations

import dataclasses
import difflib
from collections.abc import Iterator
from functools import cache
from typing import Any, get_args, get_type_hints

from pydantic import BaseModel

from esc_harness.catalogue import (
    BUILT_IN,
    BUILT_IN_CLASSES,
    Catalogue,
    catalogue_in_use,
    declared_metrics,
)
from esc_harness.scenario.document import Key, dotted
from esc_harness.scenario.expect import Expect, Limit

_Names = tuple[str, ...]
_LOADER_KEYS = ("extends", "sweep")
_MOST_LISTED = 15


def closest(word: str, known: list[str]) -> str | None:
    """The known word that this one is a slip for, or that it lacks the unit of."""
    word = word.strip().lower()
    with_unit = [name for name in known if name.rpartition("_")[0] == word]
    return next(iter(with_unit or difflib.get_close_matches(word, known, 1, 0.7)), None)


def known_keys(schema: type[BaseModel], parent: Key, event_type: str | None = None) -> list[str]:
    """The keys accepted under this one. Within an event or a model, those of its type."""
    names = tuple(part for part in parent if isinstance(part, str))
    found = [
        key[-1]
        for key, owner in _all_keys(schema)
        if key[:-1] == names and (event_type is None or _has_type(owner, event_type))
    ]
    is_scenario = not parent and "expect" in found
    return list(dict.fromkeys([*found, *(_LOADER_KEYS if is_scenario else ())]))


def advice_for(schema: type[BaseModel], key: Key, known: list[str]) -> str:
    """What to write instead of an unknown key."""
    name = str(key[-1])
    if ":" in name:
        return "put a space after the ':'"
    if "." in name and name.partition(".")[0] in known:
        return "nest it: dotted keys are for 'sweep' and --set"
    if name in _LOADER_KEYS:
        return "it belongs at the top level of a scenario file"
    here = tuple(part for part in key if isinstance(part, str))
    homes = dict.fromkeys(k[:-1] for k, _ in _all_keys(schema) if k[-1] == name and k != here)
    places = " or ".join(f"under '{dotted(h)}'" if h else "at the top level" for h in homes)
    close = closest(name, known)
    if close:
        elsewhere = f" ('{name}' belongs {places})" if len(homes) == 1 else ""
        return f"did you mean '{close}'?{elsewhere}"
    if 0 < len(homes) <= 3:
        return f"it belongs {places}; check its indentation"
    if len(known) > _MOST_LISTED:
        nearest = ", ".join(difflib.get_close_matches(name, known, 3, 0.0))
        return f"the nearest are {nearest}, and `esc-harness schema` lists all {len(known)}"
    return f"use one of: {', '.join(known)}"


def _has_type(owner: Any, event_type: str) -> bool:
    return event_type in get_args(_hints(owner).get("type"))


def _all_keys(schema: type[BaseModel]) -> list[tuple[_Names, Any]]:
    """Every key, without list indices, and the class that it is a field of."""
    catalogue = catalogue_in_use() or BUILT_IN
    return _keys_with(schema, catalogue, tuple(catalogue.metrics))


@cache
def _keys_with(
    schema: type[BaseModel], catalogue: Catalogue, _metrics: _Names
) -> list[tuple[_Names, Any]]:
    def walk(hint: Any, parent: _Names) -> Iterator[tuple[_Names, Any]]:
        is_kind = isinstance(hint, type) and hint in BUILT_IN_CLASSES
        for member in catalogue.classes(hint).values() if is_kind else get_args(hint):
            yield from walk(member, parent)
        for name, inner in _hints(hint).items():
            yield (*parent, name), hint
            yield from walk(inner, (*parent, name))

    return list(walk(schema, ()))


def _hints(owner: Any) -> dict[str, Any]:
    if get_args(owner) or not isinstance(owner, type):
        return {}
    if issubclass(owner, BaseModel):
        limits = dict.fromkeys(declared_metrics(), Limit) if owner is Expect else {}
        return {name: field.annotation for name, field in owner.model_fields.items()} | limits
    if dataclasses.is_dataclass(owner):
        hints = get_type_hints(owner)
        return {f.metadata.get("alias", f.name): hints[f.name] for f in dataclasses.fields(owner)}
    return {}
