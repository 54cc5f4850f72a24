"""Flies a list of runs into one results folder."""

from __future__ import annotations

import time
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path
from typing import Protocol

from esc_harness.backends.launch import require_backend
from esc_harness.backends.options import BackendOptions
from esc_harness.runs import store
from esc_harness.runs.pool import fly_runs
from esc_harness.runs.result import RunResult
from esc_harness.scenario.run import Run
from esc_onboard.mission import Phase


class Observer(Protocol):
    def notice(self, message: str) -> None: ...

    def flying(self, run: Run, time_s: float, phase: Phase) -> None: ...

    def finished(self, result: RunResult) -> None: ...


def fly_batch(
    runs: Sequence[Run],
    options: BackendOptions,
    out: Path,
    jobs: int = 1,
    observer: Observer | None = None,
) -> list[RunResult]:
    """The results, in the order of the runs. Whatever has finished is on disk at all times."""
    require_backend(options)
    done: dict[str, RunResult] = {}

    def save() -> list[RunResult]:
        results = [done[run.name] for run in runs if run.name in done]
        store.write_results(out, results, complete=len(results) == len(runs))
        return results

    with store.claimed(out):
        if (aside := store.set_earlier_results_aside(out)) and observer:
            observer.notice(f"Earlier results were moved to {aside}")
        save()
        next_save_s = 0.0
        progress = observer.flying if observer else None
        try:
            with closing(fly_runs(runs, options, out, min(jobs, len(runs)), progress)) as results:
                for result in results:
                    done[result.name] = result
                    if observer:
                        observer.finished(result)
                    if (now_s := time.monotonic()) >= next_save_s:
                        save()
                        # A long list is rewritten less often; each run's folder has its result.
                        next_save_s = now_s + 20.0 * (time.monotonic() - now_s)
        finally:
            ordered = save()
    return ordered
