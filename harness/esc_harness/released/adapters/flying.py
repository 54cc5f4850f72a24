"""The loops that flew many runs before there was one driver."""

from __future__ import annotations

import copy
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import closing
from pathlib import Path
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any

from esc_harness.backends.options import BackendOptions
from esc_harness.batches.batch import RunList, Stage, fly_stages
from esc_harness.batches.cluster import Client, Cluster
from esc_harness.batches.driver import Observer, Workers
from esc_harness.batches.pool import Pool, RunProgress, lost_run
from esc_harness.runs.baseline import Baseline
from esc_harness.runs.result import RunResult
from esc_harness.scenario.run import Run

if TYPE_CHECKING:
    from esc_harness.tune.search import Entry, Search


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
    if baseline:
        baseline.require_overlap((run.case for run in runs), options.backend.value)
    stage = Stage(runs, options, baseline, keep_passing_traces)
    return fly_stages([stage], out, jobs, observer, scheduler=scheduler, resume=resume)


def fly_runs(
    runs: Iterable[Run],
    options: BackendOptions,
    out: Path,
    jobs: int,
    progress: RunProgress | None = None,
) -> Generator[RunResult]:
    return _as_they_land(runs, Pool(options, out, jobs, progress))


def fly_on_cluster(
    client: Client, options: BackendOptions, out: Path, runs: Iterable[Run]
) -> Generator[RunResult]:
    return _as_they_land(runs, Cluster(client, options, out))


def _as_they_land(runs: Iterable[Run], workers: Workers) -> Generator[RunResult]:
    """Between results, the caller may add to or take from `runs` if that is a deque."""
    waiting, in_the_air = runs if isinstance(runs, deque) else deque(runs), 0
    with closing(workers):
        while waiting or in_the_air:
            for _ in range(min(workers.width() - in_the_air, len(waiting))):
                workers.give(waiting.popleft())
                in_the_air += 1
            if result := workers.take():
                in_the_air -= 1
                yield result


def fly_in_turn(
    run: Run,
    options: BackendOptions,
    out: Path,
    baseline: Baseline | None,
    before_flight: Callable[[RunResult], None],
) -> Iterator[RunResult]:
    flights = RunList(Stage([run], options, baseline), out, lambda *_: None)
    while flight := flights.ask():
        lost = lost_run(flight, options, "the process died during this flight")
        before_flight(*copy.deepcopy(flights.cases[0]).add(lost))
        yield from flights.tell(*fly_runs([flight], options, out, 1))


def fly_survey(
    today: Callable[..., Any],
    plans: Any,
    options: BackendOptions,
    out: Path,
    as_in_paper: bool,
    observer: Callable[[str], None],
) -> Any:
    """`observer` was `tell`, and is given a line for each flight."""
    lines = SimpleNamespace(
        notice=observer, flying=None, finished=lambda result: observer(f"{result.name}: flown")
    )
    return today(plans, options, out, as_in_paper, lines)


def fill(self: Search, width: int) -> None:
    """Start candidates until `width` flights are waiting or in the air."""
    waiting, self.waiting = self.waiting, deque()
    while len(self._asked) < width and (run := self.ask()):
        waiting += [run, *self.waiting]
        self.waiting.clear()
    self.waiting = waiting


def add_entry(path: Path, entry: Entry) -> None:
    with path.open("a", encoding="utf-8") as file:
        file.write("\n" + entry.model_dump_json())
