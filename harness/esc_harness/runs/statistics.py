"""What the runs of each sweep add up to. Pure functions of results."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from esc_harness.runs.cases import CONFIDENCE, PassRate, pass_rate
from esc_harness.runs.repeat import printable
from esc_harness.runs.result import RunResult

PERCENTILES = (0, 5, 50, 95, 100)
WORST_CASES = 5
_MAX_LEVELS = 8
_BINS = 4


@dataclass(frozen=True)
class Spread:
    percentiles: dict[int, float | None]
    """Values that runs really had. None where the rank falls on a run that never converged."""
    missing: int
    """Judged runs without a value."""


@dataclass(frozen=True)
class SweepStatistics:
    name: str
    pass_rate: PassRate
    by_key: dict[str, dict[str, PassRate]]
    """For each swept key, by value; or by quarter of its range, if it took many numbers."""
    metrics: dict[str, Spread]
    worst: list[RunResult]
    """Most broken expectations first, then slowest to converge, then furthest from the optimum."""

    @property
    def headline(self) -> str:
        rate = self.pass_rate
        text = f"Sweep {printable(self.name)}: {rate.passed} of {rate.passed + rate.failed} passed"
        if rate.rate is not None:
            interval = f"{100 * rate.low:.1f} to {100 * rate.high:.1f} %"
            text += f", {100 * rate.rate:.1f} % ({100 * CONFIDENCE:g} % interval {interval})"
        return text + (f"; errors, not counted: {rate.errors}" if rate.errors else "")


def sweep_statistics(results: Iterable[RunResult]) -> list[SweepStatistics]:
    """One for each scenario that has a sweep. Other runs, and cases with `trials`, are left out."""
    sweeps: dict[str, list[RunResult]] = defaultdict(list)
    for result in results:
        if result.swept and not result.trial:
            sweeps[result.group].append(result)
    return [_summarise(name, runs) for name, runs in sweeps.items()]


def _summarise(name: str, runs: Sequence[RunResult]) -> SweepStatistics:
    judged = [run for run in runs if run.verdict != "error"]
    measured = {m: None for run in judged for m, value in run.metrics.items() if value is not None}
    asserted = {c.name: None for run in judged for c in run.checks if c.name in run.metrics}
    keys = dict.fromkeys(key for run in runs for key in run.swept)
    if len({run.seed for run in runs}) > _MAX_LEVELS:
        keys.pop("seed", None)  # a range of seeds has nothing in common
    return SweepStatistics(
        name,
        pass_rate(runs),
        by_key={key: _by_value(key, [run for run in runs if key in run.swept]) for key in keys},
        metrics={metric: _spread(metric, judged) for metric in asserted | measured},
        worst=sorted(judged, key=_badness, reverse=True)[:WORST_CASES],
    )


def _spread(metric: str, runs: Sequence[RunResult]) -> Spread:
    values = [value for run in runs if (value := run.metrics.get(metric)) is not None]
    missing = len(runs) - len(values)
    if not values or runs[0].traits(metric).null_is_never:
        # Leaving out the runs that never converged would flatter the controller.
        values += [math.inf] * missing
    found = np.percentile(values, PERCENTILES, method="inverted_cdf").tolist()
    finite = [value if math.isfinite(value) else None for value in found]
    return Spread(dict(zip(PERCENTILES, finite, strict=True)), missing)


def _by_value(key: str, runs: Sequence[RunResult]) -> dict[str, PassRate]:
    values = [run.swept[key] for run in runs]
    labels = order = [str(value) for value in values]
    if all(isinstance(value, int | float) for value in values):
        order = [str(value) for value in sorted(values)]
        if len(set(values)) > _MAX_LEVELS:
            edges = np.linspace(min(values), max(values), _BINS + 1)
            order = [f"{edges[i]:.4g} to {edges[i + 1]:.4g}" for i in range(_BINS)]
            labels = [order[index] for index in np.digitize(values, edges[1:-1])]
    groups: dict[str, list[RunResult]] = {label: [] for label in order}
    for label, run in zip(labels, runs, strict=True):
        groups[label].append(run)
    return {label: pass_rate(group) for label, group in groups.items() if group}


def _badness(run: RunResult) -> tuple[int, float, float, str]:
    time_s, excess_pct = map(run.metrics.get, ("convergence_time_s", "final_cost_excess_pct"))
    return (
        len(run.failures),
        math.inf if time_s is None else time_s,
        math.inf if excess_pct is None else excess_pct,
        run.name,
    )
