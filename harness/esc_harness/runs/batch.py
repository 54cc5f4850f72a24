"""Flies a list of runs into one results folder."""

from __future__ import annotations

from collections.abc import Callable, Generator, Sequence
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Protocol

from esc_harness.backends.options import Backend, BackendOptions
from esc_harness.runs import store
from esc_harness.runs.fingerprint import run_fingerprint
from esc_harness.runs.ledger import Ledger
from esc_harness.runs.pool import fly_runs
from esc_harness.runs.receipts import finished_runs, write_receipt
from esc_harness.runs.result import RunResult
from esc_harness.scenario.run import Run
from esc_onboard.mission import Phase

if TYPE_CHECKING:
    from esc_harness.runs.baseline import Baseline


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
    *,
    baseline: Baseline | None = None,
    scheduler: str | None = None,
    resume: bool = False,
    keep_passing_traces: bool = True,
) -> list[RunResult]:
    """The results, in the order of the runs. Whatever has finished is on disk at all times.

    `scheduler` is the address of a Dask cluster that flies in place of `jobs` local processes.
    With `resume`, a run that `out` already holds, from the same scenario and code, is not flown.
    """
    if baseline:
        baseline.require_overlap((run.name for run in runs), options.backend.value)
    places = {run.name: place for place, run in enumerate(runs)}
    fingerprints = {run.name: run_fingerprint(run, options) for run in runs}
    ledger = Ledger(out, options)

    def enter(result: RunResult) -> None:
        result = baseline.judge(result) if baseline else result
        if result.folder:
            store.write_result(out / result.folder, result)
            if result.verdict == "pass" and not keep_passing_traces:
                store.delete_recordings(out / result.folder)
        ledger.add(places[result.name], result)
        if observer:
            observer.finished(result)

    with ExitStack() as stack:
        fly = _flyer(options, out, jobs, scheduler, observer, stack)
        stack.enter_context(store.claimed(out))
        kept = _make_room(out, set(fingerprints.values()) if resume else set(), observer)
        ledger.save(complete=False)
        try:
            for result in kept:
                enter(result)
            flown = {result.name for result in kept}
            with closing(fly([run for run in runs if run.name not in flown])) as results:
                for result in results:
                    write_receipt(out, result, fingerprints[result.name])
                    enter(result)
        finally:
            ledger.save(complete=len(ledger.results) == len(runs))
        ledger.write_summaries()
    return ledger.results


def require_local_backend(options: BackendOptions) -> None:
    if options.backend is not Backend.EMBEDDED:  # the import would hold up the workers' start
        from esc_harness.backends.launch import require_backend

        require_backend(options)


def _flyer(
    options: BackendOptions,
    out: Path,
    jobs: int,
    scheduler: str | None,
    observer: Observer | None,
    stack: ExitStack,
) -> Callable[[Sequence[Run]], Generator[RunResult]]:
    """Raises if nothing can fly, before earlier results are touched."""
    if scheduler:
        from esc_harness.runs.cluster import connected, fly_on_cluster

        client = stack.enter_context(connected(scheduler))
        return partial(fly_on_cluster, client, options, out)
    require_local_backend(options)
    progress = observer.flying if observer else None
    return lambda runs: fly_runs(runs, options, out, min(jobs, len(runs)), progress)


def _make_room(out: Path, reusable: set[str], observer: Observer | None) -> list[RunResult]:
    """The finished runs that have these fingerprints. All others are set aside."""
    kept = finished_runs(out, reusable) if reusable else []
    aside = store.set_earlier_results_aside(out, keep={result.folder for result in kept})
    if observer and kept:
        observer.notice(f"Resuming: {len(kept)} of {len(reusable)} runs are already flown")
    if observer and aside:
        observer.notice(f"{'Other' if kept else 'Earlier'} results were moved to {aside}")
    return kept
