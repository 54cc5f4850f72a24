"""The one place where YAML is read."""

from __future__ import annotations

import codecs
import re
from pathlib import Path
from typing import Any

import yaml

from esc_harness.errors import InputError
from esc_harness.scenario.document import Document, Key, dotted

MAX_FILE_BYTES = 256 * 1024
MAX_VALUES = 20_000
MAX_DEPTH = 20

# YAML 1.2's numbers. PyYAML's own rules read 1e-3 as text, 010 as eight and 1:30 as ninety.
_INTEGER = re.compile(r"[-+]?(0|[1-9][0-9]{0,17})")
_FLOAT = re.compile(r"[-+]?([0-9]+\.[0-9]*|\.[0-9]+|[0-9]+(?=[eE]))([eE][-+]?[0-9]+)?")
_NULL = ("", "~", "null", "Null", "NULL")


def read_yaml(path: Path) -> Document:
    """A file that holds keys and values."""
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    if len(raw) > MAX_FILE_BYTES:
        raise InputError(f"{path}: larger than {MAX_FILE_BYTES // 1024} KiB; is it the right file?")
    utf16 = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = raw.decode("utf-16" if utf16 else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}:{line}: not UTF-8 or UTF-16; save it as UTF-8") from None
    document = parse_yaml(text, str(path))
    if not isinstance(document.data, dict):
        raise InputError(f"{path}:1:1: expected 'key: value' lines")
    return document


def parse_yaml(text: str, origin: str) -> Document:
    try:
        root = yaml.compose(text, Loader=yaml.BaseLoader)
    except yaml.MarkedYAMLError as error:
        raise InputError(f"{_place(origin, error.problem_mark)}: {error.problem}") from None
    except (yaml.YAMLError, RecursionError) as error:
        raise InputError(f"{origin}: not valid YAML: {error}") from None
    places: dict[Key, str] = {(): f"{origin}:1:1"}
    return Document(_convert(root, (), origin, places) if root else None, places)


def _place(origin: str, mark: Any) -> str:
    return f"{origin}:{mark.line + 1}:{mark.column + 1}" if mark else origin


def _convert(node: yaml.Node, key: Key, origin: str, places: dict[Key, str]) -> Any:
    if len(key) > MAX_DEPTH or len(places) > MAX_VALUES:
        limits = f"more than {MAX_DEPTH} levels or {MAX_VALUES} values, aliases expanded"
        raise InputError(f"{places[key]}: {limits}")
    if isinstance(node, yaml.ScalarNode):
        return node.value if node.style else _plain_scalar(node.value, key)
    if isinstance(node, yaml.SequenceNode):
        for index, item in enumerate(node.value):
            places[(*key, index)] = _place(origin, item.start_mark)
        return [_convert(item, (*key, i), origin, places) for i, item in enumerate(node.value)]
    mapping: dict[str, Any] = {}
    for name_node, value_node in node.value:
        name, place = str(name_node.value), _place(origin, name_node.start_mark)
        if name in mapping:
            first = places[(*key, name)]
            raise InputError(f"{place}: '{dotted((*key, name))}' is also at {first}; keep one")
        places[(*key, name)] = place
        mapping[name] = _convert(value_node, (*key, name), origin, places)
    return mapping


def _plain_scalar(text: str, key: Key) -> Any:
    if text in _NULL:
        return None
    if _INTEGER.fullmatch(text):
        return int(text)
    if _FLOAT.fullmatch(text):
        return float(text)
    # Elsewhere the schema says what is a flag, and a bare `true` must not pass for the number 1.
    if "options" in key and text.lower() in ("true", "false"):
        return text.lower() == "true"
    return text
