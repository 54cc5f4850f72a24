"""The one loop that hands out flights and takes back their results.

A `Source` says what to fly: a list of runs with their trials, a search, a survey's cells. `Workers`
fly it, on this machine or on Dask. `drive` joins the two, and adds progress and resuming.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Protocol

from esc_harness.backends.options import Backend, BackendOptions
from esc_harness.batches.pool import Pool, default_jobs
from esc_harness.errors import InputError
from esc_harness.runs.result import RunResult
from esc_harness.scenario.run import Run
from esc_onboard.mission import Phase

_SLEEPERS_PER_CORE = 4


class Source(Protocol):
    def ask(self) -> Run | None:
        """The next flight, with a name of its own. None if it wants none until it is told more."""

    def tell(self, result: RunResult) -> Iterable[RunResult]:
        """Take the result of a flight, in any order, and give those that now count as finished."""


class Workers(Protocol):
    def width(self) -> int:
        """How many flights they can hold at once. It may change."""

    def give(self, run: Run) -> None: ...

    def take(self) -> RunResult | None:
        """Wait for a flight to land. None if the wait ended for something else."""

    def close(self) -> None:
        """Stop the flights that are still in the air."""


class Memory(Protocol):
    def redeem(self, run: Run) -> RunResult | None:
        """The result of an earlier flight that stands for this one."""

    def write(self, result: RunResult) -> None:
        """Told of each flight that was not redeemed."""


class Observer(Protocol):
    def notice(self, message: str) -> None: ...

    def flying(self, run: Run, time_s: float, phase: Phase) -> None: ...

    def finished(self, result: RunResult) -> None: ...


def drive(
    source: Source,
    workers: Workers,
    observer: Observer | None = None,
    receipts: Memory | None = None,
) -> None:
    """Fly until the source wants no more, or raises. A run with a receipt is not flown again."""

    def tell(result: RunResult) -> None:
        for finished in source.tell(result):
            if observer:
                observer.finished(finished)

    in_the_air = 0
    with closing(workers):
        while True:
            width = workers.width()
            while in_the_air < width and (run := source.ask()):
                if receipts and (kept := receipts.redeem(run)):
                    tell(kept)
                else:
                    workers.give(run)
                    in_the_air += 1
            if not in_the_air:
                return
            if result := workers.take():
                in_the_air -= 1
                if receipts:
                    receipts.write(result)
                tell(result)


@contextmanager
def workers_for(
    options: BackendOptions,
    out: Path,
    jobs: int,
    scheduler: str | None,
    observer: Observer | None = None,
) -> Iterator[Workers]:
    """They leave each flight's folder in `out`. Raises SimulatorError if nothing can fly."""
    if scheduler:
        from esc_harness.batches.cluster import Cluster, connected

        with connected(scheduler) as client:
            yield Cluster(client, options, out)
    else:
        require_local_backend(options)
        yield Pool(options, out, jobs, observer.flying if observer else None)


def job_count(
    jobs: int | None, scheduler: str | None, options: BackendOptions, runs: Sequence[Run] = ()
) -> int:
    """What `-j` means beside these options, for such runs. Raises InputError."""
    if scheduler and (jobs or options.gui):
        raise InputError("with --scheduler the cluster's workers fly; leave out -j and --gui")
    if jobs is not None and jobs < 1:
        raise InputError(f"jobs={jobs}: give 1 or more, or leave it out for one on each core")
    return jobs or _usual_jobs(options, runs)


def _usual_jobs(options: BackendOptions, runs: Sequence[Run]) -> int:
    controllers = [run.scenario.controller for run in runs]
    if options.gui or any(controller.command and controller.port for controller in controllers):
        return 1
    # Any other flight takes all of its core, and would starve those that must keep time.
    mostly_sleep = controllers and all(each.form.keeps_real_time for each in controllers)
    is_light = mostly_sleep and options.backend is Backend.EMBEDDED
    return default_jobs() * (_SLEEPERS_PER_CORE if is_light else 1)


def require_local_backend(options: BackendOptions) -> None:
    if options.backend is not Backend.EMBEDDED:  # the import would hold up the workers' start
        from esc_harness.backends.launch import require_backend

        require_backend(options)
