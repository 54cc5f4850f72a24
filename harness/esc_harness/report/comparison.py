"""Controllers against each other, and against the paper."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from esc_harness.runs.pairing import SpeedUp, like_flights, speed_ups
from esc_harness.runs.result import RunResult

_MOST_CASES = 40


@dataclass(frozen=True)
class MethodComparison:
    cases: dict[str, dict[str, RunResult]]
    """Each case's run by controller, for its first seed."""
    longest_s: float
    left_out: int
    controllers: Sequence[str] = ()
    speed_ups: Sequence[SpeedUp] = ()


def compare_methods(results: Sequence[RunResult]) -> MethodComparison | None:
    cases: dict[str, dict[str, RunResult]] = {}
    for runs in like_flights(results):
        cases.setdefault(min((run.case for run in runs.values()), key=len), runs)
    telling = [
        (case, runs)
        for case, runs in cases.items()
        if len(runs) > 1 or any(_has_paper_time(run) for run in runs.values())
    ]
    if not telling:
        return None
    shown = dict(telling[:_MOST_CASES])
    times_s = [
        time_s or 0.0
        for runs in shown.values()
        for run in runs.values()
        for time_s in (
            run.metrics.get("convergence_time_s"),
            run.paper and run.paper.convergence_time_s,
        )
    ]
    controllers = sorted({controller for runs in shown.values() for controller in runs})
    return MethodComparison(
        shown, max(*times_s, 1.0), len(telling) - len(shown), controllers, speed_ups(results)
    )


def _has_paper_time(run: RunResult) -> bool:
    paper = run.paper
    return bool(paper and not run.swept and (paper.convergence_time_s or not paper.converged))
