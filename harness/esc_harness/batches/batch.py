"""Flies a list of runs into one results folder: each once, or as often as its `trials` need."""

from __future__ import annotations

import shutil
from collections import deque
from collections.abc import Callable, Container, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from esc_harness.backends.embedded.refusals import embedded_refusal
from esc_harness.backends.options import Backend, BackendOptions
from esc_harness.batches.driver import Memory, Observer, drive, job_count, workers_for
from esc_harness.batches.receipts import Receipts
from esc_harness.batches.results_writer import ResultsWriter
from esc_harness.errors import InputError
from esc_harness.runs import store
from esc_harness.runs.cases import case_verdict, rule_of
from esc_harness.runs.result import RunResult, Trial, Verdict
from esc_harness.runs.sequential import flights_to_pass
from esc_harness.scenario.run import Run

if TYPE_CHECKING:
    from esc_harness.runs.baseline import Baseline


@dataclass(frozen=True)
class Stage:
    """Runs that fly in the same way."""

    runs: Sequence[Run]
    options: BackendOptions
    baseline: Baseline | None = None
    keep_passing_traces: bool | None = None
    """Default: yes, but of a run with `trials` and no baseline, only that of its first seed."""
    adapt: Callable[[Run, Sequence[RunResult]], Run] | None = None
    """Changes each run by what the stages before it found."""
    memory: Memory | None = None
    """In place of the folder's own receipts."""


class RunList:
    """The driver's `Source` for a stage. A case asks for more flights as its results come in."""

    def __init__(
        self,
        stage: Stage,
        out: Path,
        count: Callable[[int, RunResult], None],
        first: Container[str] = (),
    ) -> None:
        """`count` is given each result that counts, once it is in `out`, and its run's place.

        The flights that are named in `first` go before all others.
        """
        self._stage, self._out, self._count, self._first = stage, out, count, first
        self.cases = [CaseFlights(run) for run in stage.runs]
        self._waiting: deque[Run] = deque()
        self._places: dict[str, int] = {}
        self._traceless: set[str] = set()
        """The flights that keep no trace if they pass."""
        for place in range(len(self.cases)):
            self._queue(place)

    def ask(self) -> Run | None:
        while self._waiting:
            run = self._waiting.popleft()
            if run.name in self._first or not self.cases[self._places[run.name]].verdict:
                return run
        return None

    def tell(self, result: RunResult) -> list[RunResult]:
        case, baseline = self.cases[place := self._places[result.name]], self._stage.baseline
        counted = case.add(baseline.judge(result) if baseline else result)
        for flight in counted:
            if flight.folder:
                store.write_result(self._out / flight.folder, flight)
                if flight.verdict == "pass" and flight.name in self._traceless:
                    store.delete_recordings(self._out / flight.folder)
            self._count(place, flight)
        for surplus in case.surplus():
            if surplus.folder:
                shutil.rmtree(self._out / surplus.folder)
        self._queue(place)
        return counted

    def _queue(self, place: int) -> None:
        for run in self.cases[place].next_flights():
            self._places[run.name] = place
            if not self._keeps_a_passing_trace(run, self._stage.runs[place]):
                self._traceless.add(run.name)
                # Until a baseline has judged it too, a pass may yet be a failure.
                run = replace(run, keeps_a_passing_trace=bool(self._stage.baseline))
            (self._waiting.appendleft if run.name in self._first else self._waiting.append)(run)

    def _keeps_a_passing_trace(self, flight: Run, case: Run) -> bool:
        if (keeps := self._stage.keep_passing_traces) is not None:
            return keeps
        if self._stage.baseline or not case.scenario.trials:
            return True
        return flight.scenario.seed == case.scenario.seed


class CaseFlights:
    """The flights of one run.

    They count in the order of their seeds, so no verdict depends on which landed first.
    """

    def __init__(self, run: Run) -> None:
        trials = run.scenario.trials
        self._run = run
        self._trial = Trial(pass_rate=trials.pass_rate if trials else None, tries=run.tries)
        self._rule = rule_of(self._trial)
        self._asked: list[str] = []
        self._landed: dict[str, RunResult] = {}
        self.counted: list[RunResult] = []
        self.verdict: Verdict | None = None

    def possible_flights(self) -> list[Run]:
        return [self._flight(index) for index in range(self._rule.most_flights)]

    def next_flights(self) -> list[Run]:
        """Those not yet asked for that are needed for certain, unless the case fails first."""
        if self.verdict:
            return []
        passed, flown = sum(r.verdict == "pass" for r in self.counted), len(self.counted)
        wanted = flown + flights_to_pass(self._rule, passed, flown)
        flights = [self._flight(index) for index in range(len(self._asked), wanted)]
        self._asked += [flight.name for flight in flights]
        return flights

    def add(self, result: RunResult) -> list[RunResult]:
        """The results that count now that this one has landed, each marked as a trial if it is."""
        self._landed[result.name] = result
        before = len(self.counted)
        for name in self._asked[before:]:
            if self.verdict or name not in self._landed:
                break
            flight = self._landed.pop(name)
            self.verdict = case_verdict(self._rule, [*self.counted, flight])
            if self._rule.most_flights > 1:
                trial = self._trial.model_copy(update={"last": self.verdict is not None})
                flight = flight.model_copy(update={"trial": trial})
            self.counted.append(flight)
        return self.counted[before:]

    def surplus(self) -> list[RunResult]:
        """Flights that landed, but come after the one that failed the case. Each is told once."""
        return [self._landed.pop(name) for name in list(self._landed)] if self.verdict else []

    def _flight(self, index: int) -> Run:
        scenario = self._run.scenario
        if index == 0 and not scenario.trials:
            return self._run
        return self._run.with_seed((scenario.seed + index) % 2**32)


def fly_stages(
    stages: Sequence[Stage],
    out: Path,
    jobs: int | None = 1,
    observer: Observer | None = None,
    *,
    scheduler: str | None = None,
    resume: bool = False,
    conclude: Callable[[list[RunResult]], None] | None = None,
) -> list[RunResult]:
    """The results, in the order of the runs. Whatever has finished is on disk at all times.

    A run with `trials` gives a result for each of its flights; see `cases.verdicts_of`.
    With `resume`, a run that `out` already holds, from the same scenario and code, is not flown.
    `conclude` is called before the report is made. With no `jobs`, each stage has what suits it.
    """
    writer, complete, first_place = ResultsWriter(out, stages[0].options), False, 0
    for run in (run for s in stages if s.options.backend is Backend.EMBEDDED for run in s.runs):
        if refusal := embedded_refusal(run.scenario):
            raise InputError(f"{run.source or run.name}: {refusal}")

    def count(place: int, result: RunResult) -> None:
        writer.add(first_place + place, result)

    with ExitStack() as stack:
        # First, so that earlier results are not touched if nothing can fly.
        all_workers = [
            stack.enter_context(workers_for(stage.options, out, width, scheduler, observer))
            for stage in stages
            for width in [job_count(jobs, None, stage.options, stage.runs)]
        ]
        stack.enter_context(store.claimed(out))
        all_receipts = _make_room(out, stages, resume, observer)
        writer.save(complete=False)
        try:
            for stage, workers, receipts in zip(stages, all_workers, all_receipts, strict=True):
                if stage.adapt:
                    adapted = [stage.adapt(run, writer.results) for run in stage.runs]
                    stage = replace(stage, runs=adapted)
                source = RunList(stage, out, count, receipts.kept)
                drive(source, workers, observer, stage.memory or receipts)
                first_place += len(stage.runs)
            complete = True
        finally:
            writer.save(complete)
        if conclude:
            conclude(writer.results)
        writer.write_summaries()
    return writer.results


def _make_room(
    out: Path, stages: Sequence[Stage], resume: bool, observer: Observer | None
) -> list[Receipts]:
    """The receipts of each stage. Runs that are not resumed are set aside."""
    possible = [
        [flight for run in stage.runs if resume for flight in CaseFlights(run).possible_flights()]
        for stage in stages
    ]
    receipts = [Receipts(out, s.options, runs) for s, runs in zip(stages, possible, strict=True)]
    kept = {result.folder for of_stage in receipts for result in of_stage.kept.values()}
    aside = store.set_earlier_results_aside(out, keep=kept)
    if observer and kept:
        total = sum(map(len, possible))
        most = "at most " * (total > sum(len(stage.runs) for stage in stages))
        observer.notice(f"Resuming: {len(kept)} of {most}{total} runs are already flown")
    if observer and aside:
        observer.notice(f"{'Other' if kept else 'Earlier'} results were moved to {aside}")
    return receipts
