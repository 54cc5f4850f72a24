"""One tuning from end to end: search within the time, check on fresh seeds, write the scenario."""

from __future__ import annotations

import hashlib
import os
import shutil
import tempfile
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Protocol

from esc_harness.api import Batch, File
from esc_harness.backends.options import BackendOptions
from esc_harness.batches.driver import Observer, drive, workers_for
from esc_harness.errors import InputError, SimulatorError
from esc_harness.runs import store
from esc_harness.runs.fingerprint import run_fingerprint
from esc_harness.runs.repeat import printable
from esc_harness.runs.result import RunResult
from esc_harness.runs.stored_results import Results
from esc_harness.scenario.controller import ControllerForm
from esc_harness.scenario.recognition import SUFFIXES
from esc_harness.scenario.run import Run
from esc_harness.scenario.sensors import CLEAN
from esc_harness.tune.before_and_after import BeforeAndAfter
from esc_harness.tune.search import Search, require_flyable
from esc_harness.tune.space import Space, Values
from esc_harness.tune.task import Task

BEFORE, AFTER = "before", "after"
_MOST_SEEDS = 1000


class TuningObserver(Observer, Protocol):
    def searched(self, search: Search, share: float) -> None:
        """After each flight of the search, with the share of it that is done."""

    def checking(self, flights: int) -> None: ...


@dataclass(frozen=True)
class Tuned:
    out: Path
    """The scenario that was written."""
    before: Values
    after: Values
    """The best candidate's settings. They were written only if `comparison.gained`."""
    comparison: BeforeAndAfter
    check: Results
    """The flights on fresh seeds, and their report."""
    candidates: int
    flights: int
    """Of the search, earlier commands' included."""
    out_of_time: bool
    """Whether the search ended for that, and not for want of candidates."""

    @property
    def passed(self) -> bool:
        """Whether the settings that were written met the expectations on fresh seeds."""
        return self.comparison.passed


def tune(
    scenario: File,
    out: File = "tuned.yaml",
    *,
    overrides: Mapping[str, Any] | None = None,
    vary: Mapping[str, str] | None = None,
    minutes: float = 5.0,
    candidates: int | None = None,
    seeds: int = 18,
    check_seeds: int = 30,
    jobs: int | None = None,
    scheduler: str | None = None,
    observer: TuningObserver | None = None,
    clock: Callable[[], float] = time.monotonic,
) -> Tuned:
    """Search a scenario's controller settings on the embedded backend, and write it with the best.

    A later call with the same scenario, ranges and `out` goes on with the search.

    Args:
        overrides: Values by dotted key. They are written to `out` too.
        vary: A range by dotted key, as "LOW:HIGH", "LOW:HIGH:STEP" or "A,B,C".
            Default: the method's dithers, gains and power filter.
        minutes: For the search and the check together. The search gets at least half.
        candidates: End the search sooner, once it has tried this many.
        seeds: How many a candidate flies, unless it is stopped early.
        check_seeds: How many fresh ones are flown before and after.
        jobs, scheduler: As for `esc_harness.run`.

    Raises:
        InputError: Before anything is flown.
        SimulatorError: If a flight cannot be made. What was flown is kept.
    """
    started_s, source, out = clock(), Path(scenario), Path(out)
    _check_arguments(source, out, minutes, seeds, check_seeds)
    task = Task.load(source, overrides or {})
    space = Space.of(task.points[0].scenario, vary or {})
    require_flyable(task, space)
    before = task.check_flights(BEFORE, {}, check_seeds)
    folder = work_folder(out)
    checks = Batch.of(before, BackendOptions(), folder / "check", jobs, scheduler=scheduler)
    notice = observer.notice if observer else lambda _: None
    for text in _advice(task):
        notice(text)

    with store.claimed(folder):
        search = Search(task, space, seeds, candidates, folder / _journal_name(task, space, seeds))
        if search.flown:
            notice(f"Resuming: {len(search.candidates)} candidates have been flown")
        form, out_of_time = task.points[0].scenario.controller.form, True
        with (
            tempfile.TemporaryDirectory(prefix="esc-harness-") as scratch,
            workers_for(BackendOptions(), Path(scratch), checks.jobs, scheduler) as workers,
            suppress(_OutOfTime),
        ):
            budget = (lambda: clock() - started_s), 60.0 * minutes, 2 * check_seeds
            drive(_TimedSearch(search, form, Path(scratch), *budget, observer), workers)
            out_of_time = False

        values = search.best.values if search.best else {}
        after = task.check_flights(AFTER, values, check_seeds) if values else []
        if observer:
            observer.checking(len(before + after))
        check = replace(checks, runs=before + after, resume=True).fly(observer)
        if failed := next((result for result in check if result.error), None):
            raise SimulatorError(f"{failed.name}: {failed.error}")
        old = check[:check_seeds]
        comparison = BeforeAndAfter(old, check[check_seeds:] or old, task.pass_rate)
        heading = f"Written by `esc-harness tune` from {printable(source.name)}."
        text = task.text(values if comparison.gained else {}, [heading, *comparison.sentences])
        if out.exists() and (earlier := out.read_bytes()) != text.encode():
            kept = folder / f"replaced-{hashlib.sha256(earlier).hexdigest()[:8]}.txt"
            kept.write_bytes(earlier)
            notice(f"What {out} held before is now in {kept}")
        store.write_atomically(out, text)
    counts = len(search.candidates), search.flown
    return Tuned(
        out, space.written, space.written | values, comparison, check, *counts, out_of_time
    )


def work_folder(out: Path) -> Path:
    """Beside the scenario that is written: the search's journal, and the check's results."""
    return out.with_suffix(".tuning")


class _OutOfTime(Exception):
    pass


@dataclass
class _TimedSearch:
    """The driver's `Source`: a search that leaves the check the time that it needs."""

    search: Search
    form: ControllerForm
    scratch: Path
    elapsed_s: Callable[[], float]
    total_s: float
    check_flights: int
    observer: TuningObserver | None

    def __post_init__(self) -> None:
        self._code = self.form.digest()
        self._landings_s: list[float] = []

    def ask(self) -> Run | None:
        return self.search.ask()

    def tell(self, result: RunResult) -> list[RunResult]:
        if result.folder:
            shutil.rmtree(self.scratch / result.folder)
        if self.form.digest() != self._code:  # the journal is of the code as it was
            raise InputError(f"{self.form.name} changed during the search; run `tune` again")
        self.search.tell(result)
        self._landings_s.append(now_s := self.elapsed_s())
        each_s = (now_s - self._landings_s[0]) / len(self._landings_s)
        share = now_s / (self.total_s - min(each_s * self.check_flights, 0.5 * self.total_s))
        if self.observer:
            self.observer.searched(self.search, min(max(share, self.search.share_tried), 1.0))
        if share >= 1.0 and self.search.best:
            raise _OutOfTime
        return []


def _check_arguments(source: Path, out: Path, minutes: float, seeds: int, check_seeds: int) -> None:
    problems = []
    if out.suffix.lower() not in SUFFIXES or out.is_dir():
        problems.append(f"--out {out}: name the scenario file to write, like tuned.yaml")
    if os.path.realpath(out) == os.path.realpath(source):
        problems.append(f"--out {out}: that is the scenario itself; name a new file")
    if not minutes > 0.0:
        problems.append(f"--minutes {minutes:g}: give a time above 0")
    for option, count in (("--seeds", seeds), ("--check-seeds", check_seeds)):
        if not 2 <= count <= _MOST_SEEDS:
            problems.append(f"{option} {count}: give 2 to {_MOST_SEEDS}")
    if problems:
        raise InputError(*problems)


def _advice(task: Task) -> list[str]:
    lines = [f"warning: {warning}" for run in task.points for warning in run.warnings]
    if task.points[0].scenario.sensors == CLEAN:
        lines.append(
            "note: the scenario has clean sensors, and preflight flies field ones; "
            "to tune for those, add --set sensors=field"
        )
    return list(dict.fromkeys(lines))


def _journal_name(task: Task, space: Space, seeds: int) -> str:
    """Another scenario, other ranges or other code make another search."""
    flights = task.search_flights("", {}, seeds)
    parts = [repr(space), task.pass_rate, *(run_fingerprint(f, BackendOptions()) for f in flights)]
    return f"search-{hashlib.sha256(ascii(parts).encode()).hexdigest()[:12]}.jsonl"
