"""Metrics in groups, and what baselines and sweeps once kept in names of their own."""

from __future__ import annotations

from esc_harness.built_in_metrics import conduct, convergence, safety, seeking
from esc_harness.catalogue import BUILT_IN_METRICS, declared_metrics, traits_of
from esc_harness.extension_files import read_extension
from esc_harness.metric import Metrics, register
from esc_harness.runs.result import RunResult
from esc_harness.scenario.document import Document
from esc_harness.scoring.metrics import measured
from esc_harness.scoring.target import Target
from esc_harness.trace import Trace
from esc_onboard.settings import Settings

LEAST_SPREAD = {name: m.least_spread for name, m in BUILT_IN_METRICS.items() if m.worse}


def split_unit(metric: str) -> tuple[str, str]:
    return traits_of(metric).words, traits_of(metric).unit


def null_is_never(metric: str) -> bool:
    return traits_of(metric).null_is_never


def load_metric_files(document: Document) -> None:
    """For every scenario of this process."""
    names = document.get(("metrics",))
    for name in names if isinstance(names, list) else ():
        for metric in read_extension(str(name)).metrics:
            register(metric)


def metrics_of_module(module: str, trace: Trace, target: Target) -> Metrics:
    module = module.replace("esc_harness.scoring.", "esc_harness.built_in_metrics.")
    ours = (m for m in declared_metrics().values() if m.measure.__module__ == module)
    return {m.name: value for m in ours if (value := measured(m, trace, target)) is not None}


def conduct_metrics(trace: Trace) -> Metrics:
    found = metrics_of_module(conduct.__name__, trace, Target(Settings()))
    return {name: value for name, value in found.items() if name != "dither_period_error_pct"}


def convergence_metrics(seek: Trace, target: Target) -> Metrics:
    return metrics_of_module(convergence.__name__, seek, target)


def final_metrics(seek: Trace, target: Target) -> Metrics:
    return metrics_of_module(seeking.__name__, seek, target)


def envelope_metrics(trace: Trace, target: Target) -> Metrics:
    return metrics_of_module(safety.__name__, trace, target)


def sweep_name(result: RunResult) -> str:
    """The run's name without its point in the sweep."""
    return result.group
