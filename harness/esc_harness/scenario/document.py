"""Parsed YAML that remembers where each value was written."""

from __future__ import annotations

import copy
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from esc_harness.errors import InputError

Key = tuple[str | int, ...]


def parse_key(dotted: str) -> Key:
    return tuple(int(part) if part.isdecimal() else part for part in dotted.split(".") if part)


def dotted(key: Key) -> str:
    return ".".join(map(str, key))


@dataclass(frozen=True)
class Document:
    data: Any
    places: dict[Key, str]
    """`file:line:column` by key. The empty key is always there."""

    @property
    def folder(self) -> Path:
        """What paths in it are relative to: the folder of its file, if it has one."""
        in_file = re.fullmatch(r"(.+):\d+:\d+", self.places[()])
        return Path(in_file[1]).parent if in_file else Path()

    def place(self, key: Key) -> str:
        """Where the key was written or, if it never was, its nearest parent."""
        while key not in self.places:
            key = key[:-1]
        return self.places[key]

    def get(self, key: Key) -> Any:
        value = self.data
        for part in key:
            if isinstance(value, list) and isinstance(part, int) and part < len(value):
                value = value[part]
            else:
                value = value.get(part) if isinstance(value, dict) else None
        return value

    def part(self, key: Key) -> Document:
        data = self.get(key)
        return Document(data, {inner: self.place(key + inner) for inner in _keys_in(data)})

    def without(self, name: str) -> Document:
        data = {k: v for k, v in self.data.items() if k != name}
        return Document(data, {k: p for k, p in self.places.items() if k[:1] != (name,)})

    def with_value(self, key: Key, value: Document) -> Document:
        """A copy with the value at this key replaced, and missing parents made."""
        if not key:
            raise InputError(f"{value.place(())}: the key is empty; write one, like wind.mean_mps")
        data = node = copy.copy(self.data)
        for depth, part in enumerate(key):
            is_item = isinstance(node, list) and isinstance(part, int) and part < len(node)
            if not (is_item or isinstance(node, dict)):
                problem = f"'{dotted(key[:depth])}' has no '{part}'; set it as a whole"
                raise InputError(f"{value.place(())}: cannot set '{dotted(key)}': {problem}")
            if depth == len(key) - 1:
                node[part] = value.data
            else:
                child = node[part] if is_item else node.get(part)
                node[part] = {} if child is None else copy.copy(child)
                node = node[part]
        places = {key[:depth]: value.place(()) for depth in range(len(key))}
        places |= {k: p for k, p in self.places.items() if k[: len(key)] != key}
        return Document(data, places | {key + k: p for k, p in value.places.items()})

    def over(self, base: Document) -> Document:
        """This document on top of another. Mappings merge; anything else replaces."""
        data, places = _merged(base.data, self.data), base.places | self.places
        return Document(data, {key: places[key] for key in _keys_in(data) if key in places})


def _keys_in(data: Any, key: Key = ()) -> Iterator[Key]:
    yield key
    if isinstance(data, dict | list):
        for part, value in data.items() if isinstance(data, dict) else enumerate(data):
            yield from _keys_in(value, (*key, part))


def _merged(base: Any, top: Any) -> Any:
    if not (isinstance(base, dict) and isinstance(top, dict)):
        return top
    return base | {key: _merged(base.get(key), value) for key, value in top.items()}
