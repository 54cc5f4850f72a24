"""Checks a document against a schema, and words each problem for the person who wrote it."""

from __future__ import annotations

import re
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, ValidationError, create_model
from pydantic_core import ErrorDetails

from esc_harness.errors import InputError
from esc_harness.scenario.document import Document, Key, dotted, parse_key
from esc_harness.scenario.schema_keys import advice_for, closest, known_keys
from esc_harness.strict_model import StrictModel, as_choice
from esc_onboard.validation import SettingError, suggestion

_M = TypeVar("_M", bound=BaseModel)

_UNKNOWN = ("extra_forbidden", "unexpected_keyword_argument")
_BOUNDS = {"gt": "greater than", "ge": "at least", "lt": "less than", "le": "at most"}
_EXAMPLES = {
    "objective": "objective: range",
    "start": "start: {speed_mps: 6, sideslip_deg: 60}",
    "expect": "expect: {convergence_time_s: {max: 150}}",
}
_PATTERNS = {
    "tags": "use letters, digits and '_', beginning with a letter",
    "px4_parameters": "write PX4's name: up to 16 capitals, digits and '_'",
}


def validate(schema: type[_M], document: Document) -> _M:
    """Raises InputError with every problem found."""
    try:
        return schema.model_validate(document.data)
    except ValidationError as error:
        problems = (_describe(schema, document, details) for details in error.errors())
        raise InputError(*in_reading_order(filter(None, problems))) from None


def valid_sections(schema: type[BaseModel], document: Document) -> dict[str, Any]:
    """The top-level values that are valid on their own, defaults included."""
    names = list(schema.model_fields)
    misspelt = {closest(str(key), names) for key in document.data if key not in names}
    sections = {}
    for name in set(names) - misspelt:
        data = {name: document.data[name]} if name in document.data else {}
        with suppress(ValidationError):
            sections[name] = getattr(_section_model(schema, name).model_validate(data), name)
    return sections


def in_reading_order(problems: Iterable[str]) -> list[str]:
    """Each once, file by file, from the top."""

    def position(problem: str) -> tuple[str, int, int]:
        found = re.match(r"(.*?):(\d+):(\d*)", problem)
        return (found[1], int(found[2]), int(found[3] or 0)) if found else ("", 0, 0)

    unique: dict[tuple[str, str], str] = {}
    for problem in sorted(problems, key=position):
        # A misspelt key in a sweep is found again at each of its values.
        _, is_unknown, rest = problem.partition(": unknown key ")
        unique.setdefault((position(problem)[0], rest if is_unknown else problem), problem)
    return list(unique.values())


def describe_conflict(document: Document, error: SettingError, under: Key = ()) -> str:
    key = under + parse_key(error.key)
    return f"{document.place(key)}: {dotted(key)}: {error.problem}"


@cache
def _section_model(schema: type[BaseModel], name: str) -> type[BaseModel]:
    field = schema.model_fields[name]
    fields: dict[str, Any] = {name: Annotated[field.annotation, field]}
    return create_model(name, __base__=StrictModel, **fields)


def _describe(schema: type[BaseModel], document: Document, error: ErrorDetails) -> str | None:
    """None for a problem that is only the echo of another."""
    key = tuple(part for part in error["loc"] if part != "[key]")
    kind, cause = error["type"], error.get("ctx", {}).get("error")
    if isinstance(cause, SettingError):
        return describe_conflict(document, cause, key)
    if kind in _UNKNOWN:
        advice = advice_for(schema, key, _known_beside(schema, document, key))
        text = f"unknown key '{dotted(key)}'; {advice}"
    elif kind == "missing" and isinstance(key[-1], int):
        key = key[:-1]
        text = f"{dotted(key)}: too few values, got {_shown(error['input'])}; add the rest"
    elif kind == "missing":
        known, written = _known_beside(schema, document, key), document.get(key[:-1]) or ()
        if any(closest(str(name), known) == key[-1] for name in written if name not in known):
            return None
        example = f", like {_EXAMPLES[str(key[0])]}" if dotted(key) in _EXAMPLES else ""
        text = f"'{dotted(key)}' is missing; add it{example}"
    else:
        problem = str(cause) if isinstance(cause, Exception) else _wrong_value(key, error)
        text = f"{dotted(key)}: {problem}" if key else problem
    return f"{document.place(key)}: {text}"


def _wrong_value(key: Key, error: ErrorDetails) -> str:
    kind, value, context = error["type"], error["input"], error.get("ctx", {})
    got = _shown(value)
    if key[-1:] == ("format",):
        return f"this version reads format 1, got {got}; correct it, or update esc-harness"
    if kind in ("literal_error", "enum"):
        choices = re.findall(r"'([^']+)'", context["expected"])
        return f"{got} is not a choice; {suggestion(str(value), choices)}"
    if kind.startswith(("float_", "int_", "finite_")):
        return _wrong_number(value, whole=kind.startswith("int_"))
    if kind.startswith(("greater_than", "less_than")):
        ((bound, limit),) = context.items()
        return f"must be {_BOUNDS[bound]} {limit:.10g}, got {got}"
    if kind in ("model_type", "model_attributes_type", "dataclass_type", "dict_type"):
        if len(key) == 2 and key[0] == "expect":
            most = value if isinstance(value, int | float) else 10
            return f"expected a limit, got {got}; write it like {{max: {most}}}"
        if key == ("trials",):
            return f"expected a rate, got {got}; write it like {{pass_rate: 0.9}}"
        return f"expected keys and values, got {got}; write {{key: value}} or indented lines"
    if kind == "tuple_type":
        return f"expected a list, got {got}; write [a, b], or begin each item with '- '"
    if kind == "too_long":
        return f"expected {context['max_length']} values, got {got}; remove the rest"
    if kind == "string_pattern_mismatch":
        advice = next((_PATTERNS[part] for part in _PATTERNS if part in key), error["msg"])
        return f"{got} is not allowed; {advice}"
    return f"{re.sub('^(Input|String) ', '', error['msg'])}, got {got}"


def _wrong_number(value: Any, whole: bool) -> str:
    text, expected = str(value).strip(), "a whole number" if whole else "a number"
    if re.fullmatch(r"[-+]?(\.?(nan|inf|infinity)|[\d.]+e\+?\d{3,})", text, re.IGNORECASE):
        return f"{text} is not a finite number; write one"
    if re.fullmatch(r"[-+]?[1-9]\d{0,2}(,\d{3})+", text):
        return f"'{text}' has a comma; write decimals with a point, and thousands without a mark"
    if re.fullmatch(r"[-+]?\d*,\d+([eE][-+]?\d+)?", text):
        return f"'{text}' has a decimal comma; write {text.replace(',', '.')}"
    if with_unit := re.fullmatch(r"([-+]?[\d.]+) ?[^\d\s.,:]\D{0,6}2?", text):
        return f"expected {expected}, got '{text}'; write {with_unit[1]}, if in the key's own unit"
    return f"expected {expected}, got {_shown(value)}; write one"


def _shown(value: Any) -> str:
    text = "nothing" if value is None else repr(value)
    return text if len(text) <= 60 else f"{text[:59]}…"


def _known_beside(schema: type[BaseModel], document: Document, key: Key) -> list[str]:
    is_chosen = key[0] == "events" or str(key[0]).endswith("_model")
    chosen = as_choice(document.get((*key[:-1], "type"))) if is_chosen and key[1:] else None
    return known_keys(schema, key[:-1], chosen)
