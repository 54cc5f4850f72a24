"""Expands a scenario's `sweep` into the points that become runs."""

from __future__ import annotations

import itertools
import math
import random
from collections.abc import Iterator
from contextlib import suppress
from decimal import Decimal
from typing import Any

from esc_harness.errors import InputError
from esc_harness.scenario.document import Document, parse_key
from esc_onboard.validation import suggestion

MAX_RUNS = 10_000
_SAMPLES, _SAMPLE_SEED = "samples", "sample_seed"
_RANGES = ("uniform", "log_uniform", "integers")
_STEPS = ("from", "to", "step")
_FORMS = "[3, 6, 9], {from: 3, to: 9, step: 3} or {uniform: [3, 9]}"

Point = dict[str, Document]
"""A value for each swept dotted key."""


def sweep_points(sweep: Document) -> Iterator[Point]:
    """Every combination of the grid's values with every random sample.

    No sweep gives one empty point.
    """
    if sweep.data is None:
        yield {}
        return
    if not isinstance(sweep.data, dict):
        raise InputError(f"{sweep.place(())}: sweep: expected 'dotted.key: [values]' lines")
    keys = [key for key in sweep.data if key not in (_SAMPLES, _SAMPLE_SEED)]
    grid, drawn, problems = {}, {}, list[str]()
    for key in keys:
        axis = sweep.part((key,))
        try:
            if not parse_key(key):
                raise _problem(key, axis, "that is no key; write one like start.speed_mps")
            if isinstance(axis.data, dict) and set(axis.data) & set(_RANGES):
                drawn[key] = _draws(key, axis, *_sampling(sweep))
            else:
                grid[key] = _grid_values(key, axis)
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(*dict.fromkeys(problems))

    # A sample that comes up twice would be the same flight, and no more evidence.
    samples = list(dict.fromkeys(zip(*drawn.values(), strict=True))) or [()]
    count = len(samples) * math.prod(map(len, grid.values()))
    if count > MAX_RUNS:
        problem = f"the sweep has {count} runs; the limit is {MAX_RUNS}, so split or thin it"
        raise InputError(f"{sweep.place(())}: {problem}")
    for sample, *values in itertools.product(samples, *grid.values()):
        point = dict(zip(grid, values, strict=True))
        for key, value in zip(drawn, sample, strict=True):
            point[key] = Document(value, {(): sweep.place((key,))})
        yield {key: point[key] for key in keys}


def _grid_values(key: str, axis: Document) -> list[Document]:
    if isinstance(axis.data, dict) and axis.data:
        return [Document(value, {(): axis.place(())}) for value in _steps(key, axis)]
    if not (isinstance(axis.data, list) and axis.data):
        raise _problem(key, axis, f"expected values, like {_FORMS}")
    values = [axis.part((index,)) for index in range(len(axis.data))]
    seen = set()
    for value in values:
        same = value.data if _is_number(value.data) else repr(value.data)
        if same in seen:
            raise _problem(key, value, f"{value.data!r} is listed twice; keep one")
        seen.add(same)
    return values


def _steps(key: str, axis: Document) -> list[float]:
    for name in axis.data:
        if name not in _STEPS:
            hint = suggestion(str(name), [*_RANGES, *_STEPS])
            raise _problem(key, axis, f"unknown key '{name}'; {hint} Write it like {_FORMS}")
    numbers = [_unquoted(({"step": 1} | axis.data).get(name)) for name in _STEPS]
    if not all(map(_is_number, numbers)):
        raise _problem(key, axis, "expected numbers, like {from: 3, to: 9, step: 3}")
    # In decimal, so that steps of 0.1 reach 0.3 and are named 0.3.
    first, last, step = (Decimal(str(number)) for number in numbers)
    if step <= 0 or last < first:
        raise _problem(key, axis, "'step' must be above 0, and 'to' no less than 'from'")
    if (last - first) / step >= MAX_RUNS:
        raise _problem(key, axis, f"more than {MAX_RUNS} values; take a longer step")
    kind = int if all(isinstance(number, int) for number in numbers) else float
    return [kind(first + index * step) for index in range(int((last - first) / step) + 1)]


def _sampling(sweep: Document) -> tuple[int, int]:
    count, seed = map(_unquoted, (sweep.data.get(_SAMPLES), sweep.data.get(_SAMPLE_SEED, 1)))
    if not (isinstance(count, int) and 1 <= count <= MAX_RUNS):
        problem = f"random ranges need a count from 1 to {MAX_RUNS}, like 'samples: 100'"
        raise _problem(_SAMPLES, sweep.part((_SAMPLES,)), problem)
    if not isinstance(seed, int):
        raise _problem(_SAMPLE_SEED, sweep.part((_SAMPLE_SEED,)), "expected a whole number")
    return count, seed


def _draws(key: str, axis: Document, count: int, seed: int) -> list[float]:
    """Each key has its own stream: adding keys or samples leaves the other draws as they were."""
    kind, low, high = _range(key, axis)
    # Of Python's and numpy's generators, only `random()` is promised never to change.
    stream = random.Random(f"{seed}:{key}")
    shares = [stream.random() for _ in range(count)]
    if kind == "integers":
        return [low + int(share * (high - low + 1)) for share in shares]
    if kind == "log_uniform":
        values = [float(f"{low * (high / low) ** share:.5g}") for share in shares]
    else:
        # Short enough to read in a name: a thousand steps or more across the range.
        decimals = 3 - math.floor(math.log10(high - low))
        values = [round(low + share * (high - low), decimals) for share in shares]
    return [float(min(max(value, low), high)) for value in values]


def _range(key: str, axis: Document) -> tuple[str, float, float]:
    if len(axis.data) > 1:
        raise _problem(key, axis, f"give one of {', '.join(_RANGES)}, and nothing beside it")
    ((kind, ends),) = axis.data.items()
    ends = [_unquoted(end) for end in ends] if isinstance(ends, list) else []
    if not (len(ends) == 2 and all(map(_is_number, ends))):
        raise _problem(key, axis, f"expected two numbers, like {{{kind}: [3, 9]}}")
    low, high = ends
    if not 0 < high - low < math.inf:
        raise _problem(key, axis, f"{low} is not below {high}; put the lower end first")
    if kind == "integers" and not all(isinstance(end, int) for end in ends):
        raise _problem(key, axis, "the ends must be whole numbers; or use 'uniform'")
    if kind == "log_uniform" and low <= 0:
        raise _problem(key, axis, "the ends must be above 0; or use 'uniform'")
    return kind, low, high


def _unquoted(value: Any) -> Any:
    """A number in quotes is a number here too, as it is under every other key."""
    if isinstance(value, str):
        for kind in (int, float):
            with suppress(ValueError):
                return kind(value)
    return value


def _is_number(value: Any) -> bool:
    return type(value) in (int, float) and math.isfinite(value)


def _problem(key: str, where: Document, text: str) -> InputError:
    return InputError(f"{where.place(())}: sweep.{key}: {text}")
