"""Expands a scenario's `sweep` into the points that become runs."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator

from esc_harness.errors import InputError
from esc_harness.scenario.document import Document

MAX_RUNS = 10_000

Point = dict[str, Document]
"""A value for each swept dotted key."""


def sweep_points(sweep: Document) -> Iterator[Point]:
    """Every combination of the listed values. No sweep gives one empty point."""
    if sweep.data is None:
        yield {}
        return
    if not isinstance(sweep.data, dict):
        raise InputError(f"{sweep.place(())}: sweep: expected 'dotted.key: [values]' lines")
    axes = {}
    for key, values in sweep.data.items():
        if not (isinstance(values, list) and values):
            raise InputError(f"{sweep.place((key,))}: sweep.{key}: expected a list, like [3, 6, 9]")
        axes[key] = [sweep.part((key, index)) for index in range(len(values))]
    count = math.prod(map(len, axes.values()))
    if count > MAX_RUNS:
        raise InputError(f"{sweep.place(())}: the sweep has {count} runs; the limit is {MAX_RUNS}")
    for values in itertools.product(*axes.values()):
        yield dict(zip(axes, values, strict=True))
