"""The adaptive method against the standard one, and both against the paper."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

from esc_harness.runs.result import RunResult

_METHOD_IN_NAME = re.compile(r"[-_,]?(controller\.method=)?(adaptive|standard)[-_]?")
_MOST_CASES = 40


@dataclass(frozen=True)
class Comparison:
    cases: dict[str, dict[str, RunResult]]
    """Each case's run by method."""
    longest_s: float
    left_out: int


def compare_methods(results: Sequence[RunResult]) -> Comparison | None:
    """Runs are one case if their names differ only by the method's."""
    cases: dict[str, dict[str, RunResult]] = {}
    for result in results:
        if result.metrics.get("final_speed_mps") is not None:
            case = _METHOD_IN_NAME.sub("", result.name).replace("[,", "[").removesuffix("[]")
            if result.method in cases.get(case, {}):
                case = result.name
            cases.setdefault(case, {})[result.method] = result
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
    return Comparison(shown, max(*times_s, 1.0), len(telling) - len(shown))


def _has_paper_time(run: RunResult) -> bool:
    paper = run.paper
    return bool(paper and not run.swept and (paper.convergence_time_s or not paper.converged))
