"""Every metric of one flight."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterable
from typing import TYPE_CHECKING

from esc_harness.errors import SimulatorError
from esc_harness.extension_files import call_guarded
from esc_harness.guard.apart import shared_numbers
from esc_harness.metric import Metric, Metrics, once_per_flight

if TYPE_CHECKING:
    from esc_harness.scoring.target import Target
    from esc_harness.trace import Trace

__all__ = ["Metrics", "compute_metrics", "measured", "some_metrics"]


def compute_metrics(trace: Trace, target: Target) -> Metrics:
    """A value for each metric of the target's catalogue; None where this trace cannot tell.

    Raises SimulatorError if one of the user's is broken.
    """
    known, own = _values(trace, target), target.catalogue.own_metrics
    if new := [m for m in own.values() if m.name not in known or known[m.name][0] is not m]:
        values = _measured_apart(new, trace, target)
        known.update({m.name: (m, value) for m, value in zip(new, values, strict=True)})
    for name, metric in target.catalogue.metrics.items():
        if name not in known:
            known[name] = metric, measured(metric, trace, target)
    return {name: known[name][1] for name in target.catalogue.metrics}


def some_metrics(trace: Trace, target: Target, names: Iterable[str]) -> Metrics:
    """These, and later any other that is looked up, as the wording of a check may do.

    If the user has metrics of their own, all are measured: a broken one makes the flight an error.
    """
    if target.catalogue.own_metrics:
        return compute_metrics(trace, target)
    metrics = _OnDemand(trace, target)
    metrics.update({name: metrics[name] for name in names})
    return metrics


class _OnDemand(dict[str, float | None]):
    def __init__(self, trace: Trace, target: Target) -> None:
        self._trace, self._target = trace, target

    def __missing__(self, name: str) -> float | None:
        return measured(self._target.catalogue.metrics[name], self._trace, self._target)


def _measured_apart(metrics: list[Metric], trace: Trace, target: Target) -> list[float | None]:
    """In one process for all, as each costs time. The one at work is named if that fails."""
    done = shared_numbers(1)

    def measure() -> list[float | None]:
        values = []
        for metric in metrics:
            with metric.code.in_use() if metric.code else contextlib.nullcontext():
                values.append(measured(metric, trace, target))
            done[0] += 1.0
        return values

    try:
        return call_guarded("", None, measure)
    except SimulatorError as error:
        name = metrics[min(int(done[0]), len(metrics) - 1)].name
        raise SimulatorError(f"your metric '{name}'{error}") from None


@once_per_flight
def _values(_trace: Trace, _target: Target) -> dict[str, tuple[Metric, float | None]]:
    """Kept, since the verdict and the diagnosis both ask for them."""
    return {}


def measured(metric: Metric, trace: Trace, target: Target) -> float | None:
    if not (len(trace) and all(column in trace for column in metric.needs)):
        return None
    value = metric.measure(trace, target)
    return round(float(value), 4) if value is not None and math.isfinite(value) else None
