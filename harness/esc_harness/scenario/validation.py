"""Checks a document against a schema, and words each problem for the person who wrote it."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from esc_harness.errors import InputError
from esc_harness.scenario.document import Document, Key, dotted, parse_key
from esc_onboard.validation import SettingError, suggestion

_M = TypeVar("_M", bound=BaseModel)


def validate(schema: type[_M], document: Document) -> _M:
    """Raises InputError with every problem found."""
    try:
        return schema.model_validate(document.data)
    except ValidationError as error:
        raise InputError(*(_describe(schema, document, e) for e in error.errors())) from None


def _describe(schema: type[BaseModel], document: Document, error: ErrorDetails) -> str:
    key = _written_key(document, error["loc"])
    cause = error.get("ctx", {}).get("error")
    if isinstance(cause, SettingError):
        key += parse_key(cause.key)
        text = f"{dotted(key)}: {cause.problem}"
    elif cause is not None:
        text = f"{dotted(key)}: {cause}" if key else str(cause)
    elif error["type"] in ("extra_forbidden", "unexpected_keyword_argument"):
        known = sorted(set(_keys_at(schema, key[:-1])))
        text = f"unknown key '{dotted(key)}'; {suggestion(str(key[-1]), known)}"
    elif error["type"] == "missing":
        text = f"'{dotted(key)}' is missing; add it"
    else:
        text = f"{dotted(key)}: {error['msg'].removeprefix('Input ')}, got {error['input']!r:.60}"
    return f"{document.place(key)}: {text}"


def _written_key(document: Document, location: Key) -> Key:
    """pydantic names the member of a tagged union in the path; the file does not."""
    key: Key = ()
    tag_due = False
    for part in location:
        if not (tag_due and document.get((*key, "type")) == part):
            key += (part,)
        tag_due = isinstance(part, int)
    return key


def _keys_at(hint: Any, key: Key) -> Iterator[str]:
    """The keys that a schema accepts under this one."""
    if get_args(hint):
        for member in get_args(hint):
            yield from _keys_at(member, key)
        return
    if isinstance(hint, type) and issubclass(hint, BaseModel):
        hints: dict[str, Any] = {name: f.annotation for name, f in hint.model_fields.items()}
    elif isinstance(hint, type) and dataclasses.is_dataclass(hint):
        hints = {f.metadata.get("alias", f.name): f.type for f in dataclasses.fields(hint)}
    else:
        return
    names = [part for part in key if isinstance(part, str)]
    if names:
        yield from _keys_at(hints.get(names[0]), tuple(names[1:]))
    else:
        yield from hints
