"""The one place where YAML is read into values, and written so that it reads back the same."""

from __future__ import annotations

import itertools
import math
import re
from functools import lru_cache
from pathlib import Path
from typing import Any

import yaml

from esc_harness.errors import InputError
from esc_harness.scenario.document import Document, Key, dotted
from esc_harness.scenario.text_source import NO_BREAK_SPACE, read_text, with_plain_spaces
from esc_harness.scenario.yaml_syntax import (
    MAX_DEPTH,
    MAX_VALUES,
    TOO_DEEP,
    TOO_MANY,
    compose,
    place_of,
)

# YAML 1.2's numbers. PyYAML's own rules read 1e-3 as text, 010 as eight and 1:30 as ninety.
_INTEGER = re.compile(r"[-+]?[0-9]{1,18}")
_FLOAT = re.compile(r"[-+]?([0-9]+\.[0-9]*|\.[0-9]+|[0-9]+(?=[eE]))([eE][-+]?[0-9]+)?")
_NULL = ("", "~", "null", "Null", "NULL")
_TEXT_KEYS = ("name", "description", "paper.not_reproduced")
_CONTROL = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def read_yaml(path: Path, problems: list[str] | None = None) -> Document:
    """A file that holds keys and values.

    Mistakes that leave the rest readable are added to `problems` if it is given, and else raised.
    """
    document, found = _parsed(read_text(path), str(path), ())
    if document.data is None:
        raise InputError(f"{path}:1:1: the file is empty; fill it in or delete it")
    if not isinstance(document.data, dict):
        expected = "expected 'key: value' lines, with a space after each ':' and no leading '-'"
        raise InputError(*found, f"{path}:1:1: {expected}")
    if problems is not None:
        problems += found
    elif found:
        raise InputError(*found)
    return document


def parse_yaml(text: str, origin: str, under: Key = ()) -> Document:
    """Any value. `under` is the key that it is meant for."""
    document, found = _parsed(text, origin, under)
    if found:
        raise InputError(*found)
    return document


def dump_yaml(data: Any) -> str:
    text: str = yaml.dump(
        data, Dumper=_Dumper, sort_keys=False, allow_unicode=True, default_flow_style=None
    )
    # Unescaped, these would be read as plain spaces. The dumper has put them in double quotes.
    return NO_BREAK_SPACE.sub(lambda space: f"\\u{ord(space[0]):04x}", text)


@lru_cache(maxsize=256)  # a suite's files share their bases and models
def _parsed(text: str, origin: str, under: Key) -> tuple[Document, tuple[str, ...]]:
    reader = _Reader(origin, under)
    try:
        root = compose(with_plain_spaces(text, origin, reader.problems), origin)
        data = reader.value(root, ()) if root else None
    except InputError as error:
        raise InputError(*reader.problems, *error.problems) from None
    return Document(data, reader.places), tuple(dict.fromkeys(reader.problems))


class _Reader:
    """Turns nodes into values, noting where each was written and what is wrong with them."""

    def __init__(self, origin: str, under: Key) -> None:
        self._origin, self._under = origin, under
        self._count = 0
        self.places: dict[Key, str] = {(): f"{origin}:1:1"}
        self.problems: list[str] = []

    def value(self, node: yaml.Node, key: Key) -> Any:
        self._spend(node, len(key))
        if isinstance(node, yaml.ScalarNode):
            return self._scalar(node, key)
        if isinstance(node, yaml.SequenceNode):
            items = self._items(node)
            self.places |= {(*key, i): self._place(item) for i, item in enumerate(items)}
            return [self.value(item, (*key, i)) for i, item in enumerate(items)]
        mapping = {}
        for name, (name_node, value_node) in self._entries(node, key, len(key)).items():
            self.places[(*key, name)] = self._place(name_node)
            mapping[name] = self.value(value_node, (*key, name))
        return mapping

    def _scalar(self, node: yaml.ScalarNode, key: Key) -> Any:
        text, name = node.value, dotted(self._under + key)
        if control := _CONTROL.search(text):
            self._note(node, f"{name}: control character U+{ord(control[0]):04X}; delete it")
            return _CONTROL.sub("?", text)
        if node.style or (name in _TEXT_KEYS and text not in _NULL):
            return text
        if not text and name.startswith("expect."):
            # Read as null, an unfinished line would switch an assertion off.
            self._note(node, f"{name} has no value; give one, or write null to assert nothing")
        # Elsewhere the schema says what is a flag, and a bare `true` must not pass for 1.
        if "controller.options" in name and text.lower() in ("true", "false"):
            return text.lower() == "true"
        return _plain_scalar(text)

    def _items(self, node: yaml.Node) -> list[yaml.Node]:
        """`[1,2,3]` is three numbers, but `[1,5, 2,5]` was meant as two."""
        items: list[yaml.Node] = node.value
        pairs = list(itertools.pairwise(items))
        split = [pair for pair in pairs if _is_split_number(*pair)]
        spaced = any(b.start_mark.index > a.end_mark.index + 1 for a, b in pairs)
        if not (split and spaced):
            return items
        self._note_decimal_comma(*split[0], ", or put a space after every comma")
        fractions = {id(fraction) for _, fraction in split}
        for whole, fraction in split:
            whole.value += f".{fraction.value}"
        return [item for item in items if id(item) not in fractions]

    def _entries(self, node: yaml.Node, key: Key, depth: int) -> dict[str, tuple[Any, Any]]:
        """Name and value nodes by name. Its own entries win over those merged in with `<<`."""
        own: dict[str, tuple[Any, Any]] = {}
        merged: dict[str, tuple[Any, Any]] = {}
        previous = node
        for name_node, value_node in node.value:
            name = name_node.value
            if not isinstance(name, str) or not name.isprintable():
                self._note(name_node, "a key must be plain text; check the brackets and quotes")
            elif value_node.value == "" and _is_split_number(previous, name_node):
                self._note_decimal_comma(previous, name_node)
                previous.value += f".{name}"
            elif name == "<<" and not name_node.style:
                merged = self._merged(value_node, key, depth + 1) | merged
            elif name in own:
                line = own[name][0].start_mark.line + 1
                self._note(name_node, f"'{dotted((*key, name))}' is also on line {line}; keep one")
            else:
                own[name] = name_node, value_node
            previous = value_node
        return merged | own

    def _merged(self, node: yaml.Node, key: Key, depth: int) -> dict[str, tuple[Any, Any]]:
        entries: dict[str, tuple[Any, Any]] = {}
        for source in node.value if isinstance(node, yaml.SequenceNode) else [node]:
            if isinstance(source, yaml.MappingNode):
                self._spend(source, depth, 1 + len(source.value))
                entries = self._entries(source, key, depth) | entries
            else:
                self._note(source, "'<<' merges keys and values; give it an alias of some")
        return entries

    def _spend(self, node: yaml.Node, depth: int, values: int = 1) -> None:
        self._count += values
        if depth > MAX_DEPTH or self._count > MAX_VALUES:
            raise InputError(f"{self._place(node)}: {TOO_DEEP if depth > MAX_DEPTH else TOO_MANY}")

    def _note_decimal_comma(self, whole: yaml.Node, fraction: yaml.Node, other: str = "") -> None:
        written, meant = (f"{whole.value}{mark}{fraction.value}" for mark in ",.")
        self._note(whole, f"'{written}' has a decimal comma; write {meant}{other}")

    def _note(self, node: yaml.Node, problem: str) -> None:
        self.problems.append(f"{self._place(node)}: {problem}")

    def _place(self, node: yaml.Node) -> str:
        return place_of(self._origin, node.start_mark)


def _is_split_number(whole: yaml.Node, fraction: yaml.Node) -> bool:
    """Whether two nodes were written as digits, a comma and digits, with no space."""
    return (
        all(isinstance(node, yaml.ScalarNode) and not node.style for node in (whole, fraction))
        and fraction.start_mark.index == whole.end_mark.index + 1
        and fraction.start_mark.line == whole.end_mark.line
        and bool(_INTEGER.fullmatch(whole.value) and fraction.value.isdecimal())
    )


def _plain_scalar(text: str) -> Any:
    if text in _NULL:
        return None
    number = text.replace("−", "-")  # the minus sign of papers and word processors
    if _INTEGER.fullmatch(number):
        return int(number)
    if _FLOAT.fullmatch(number) and math.isfinite(float(number)):
        return float(number)
    return text


class _Dumper(yaml.SafeDumper):
    def represent_text(self, text: str) -> yaml.ScalarNode:
        """Quoted wherever this module would read it as something else."""
        is_safe = _plain_scalar(text) == text and text.lower() not in ("true", "false")
        style = None if is_safe and text.isprintable() else '"'
        return self.represent_scalar("tag:yaml.org,2002:str", text, style)


_Dumper.add_representer(str, _Dumper.represent_text)
