"""The range of one key, as `--vary` writes it."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from esc_harness.errors import InputError
from esc_harness.scenario.yaml_source import parse_yaml

_FORMS = "LOW:HIGH, LOW:HIGH:STEP or A,B,C"


@dataclass(frozen=True)
class Range:
    """Numbers from `low` to `high`, or else `choices`."""

    low: float = 0.0
    high: float = 0.0
    step: float | None = None
    """An `int` if all three were written as whole numbers."""
    choices: tuple[int | float | str, ...] = ()

    @classmethod
    def parse(cls, key: str, text: str) -> Range:
        """Raises InputError."""
        place = f"--vary {key}={text}"
        parts = [parse_yaml(p, place).data for p in text.split("," if "," in text else ":")]
        if "," in text:
            if not all(isinstance(part, int | float | str) for part in parts):
                raise InputError(f"{place}: each choice is a number or a word, as in A,B,C")
            return cls(choices=tuple(dict.fromkeys(parts)))
        if not (len(parts) in (2, 3) and all(map(is_number, parts))):
            raise InputError(f"{place}: write its range as {_FORMS}")
        low, high, *step = parts
        if not (low < high and all(0 < size <= high - low for size in step)):
            raise InputError(f"{place}: LOW must be below HIGH, and a STEP must fit between them")
        if not step:
            return cls(low, high)
        high = round(low + step[0] * math.floor((high - low) / step[0] + 1e-9), 10)
        is_whole = all(isinstance(part, int) for part in parts)
        return cls(low, high, step[0] if is_whole else float(step[0]))


def ranges_by_key(assignments: Iterable[str]) -> dict[str, str]:
    """From the `--vary KEY=RANGE` arguments."""
    return {key.strip(): text.strip() for key, _, text in (a.partition("=") for a in assignments)}


def is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value)
