"""Pass-rate maps over pairs of swept keys."""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from esc_harness.runs.cases import PassRate, pass_rate
from esc_harness.runs.result import RunResult
from esc_harness.runs.statistics import (
    SweepStatistics,
    sweep_statistics,
)

_MOST_MAPS = 6
_MOST_LEVELS = 12
_RANGES = 4


@dataclass(frozen=True)
class RateMap:
    keys: tuple[str, str]
    """Of the rows and of the columns."""
    rows: list[str]
    columns: list[str]
    cells: dict[tuple[str, str], tuple[PassRate, str]]
    """With the name of a run to look at: one that failed, if any did."""


def sweep_sections(results: Sequence[RunResult]) -> list[tuple[SweepStatistics, list[RateMap]]]:
    """`results` has its failures first."""
    sections = []
    for sweep in sweep_statistics(results):
        runs = [run for run in results if run.swept and run.group == sweep.name]
        keys = [key for key, rates in sweep.by_key.items() if len(rates) > 1 and key != "seed"]
        levels = {key: _levels([run.swept.get(key) for run in runs]) for key in keys}
        small = [key for key in keys if len(levels[key][0]) <= _MOST_LEVELS]
        maps = []
        for down, across in itertools.islice(itertools.combinations(small, 2), _MOST_MAPS):
            groups = defaultdict(list)
            for run, row, column in zip(runs, levels[down][1], levels[across][1], strict=True):
                groups[row, column].append(run)
            cells = {at: (pass_rate(group), group[0].name) for at, group in groups.items()}
            maps.append(RateMap((down, across), levels[down][0], levels[across][0], cells))
        sections.append((sweep, maps))
    return sections


def _levels(values: Sequence[object]) -> tuple[list[str], list[str]]:
    """The labels along an axis, and each value's. Many different numbers are put into ranges."""
    labels = [str(value) for value in values]
    numbers = [value for value in values if isinstance(value, int | float)]
    if len(numbers) < len(values):
        return sorted(set(labels)), labels
    if len(set(numbers)) <= _MOST_LEVELS:
        return list(dict.fromkeys(map(str, sorted(numbers)))), labels
    edges = np.histogram_bin_edges(numbers, _RANGES)
    ranges = [f"{low:.4g} to {high:.4g}" for low, high in itertools.pairwise(edges)]
    return ranges, [ranges[index] for index in np.digitize(numbers, edges[1:-1])]
