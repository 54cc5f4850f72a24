"""Flying scenarios from Python. The command line and the pytest plugin are thin callers."""

from __future__ import annotations

import json
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from esc_harness import shipped
from esc_harness.backends.options import Backend, BackendOptions
from esc_harness.batches.batch import CaseFlights, Stage, fly_stages
from esc_harness.batches.driver import Observer, job_count, require_local_backend
from esc_harness.batches.receipts import should_resume
from esc_harness.errors import InputError
from esc_harness.runs import store
from esc_harness.runs.stored_results import Results
from esc_harness.scenario.loading import load_runs, runs_from_data
from esc_harness.scenario.run import Run
from esc_onboard.validation import suggestion

if TYPE_CHECKING:
    from esc_harness.runs.baseline import Baseline

File = str | os.PathLike[str]
Scenarios = File | Iterable[File] | Mapping[str, Any] | None
_MAX_RUNS_WITH_ALL_TRACES = 200


def run(
    scenarios: Scenarios = None,
    *,
    backend: str = "embedded",
    overrides: Mapping[str, Any] | None = None,
    jobs: int | None = None,
    out: File | None = None,
    keywords: Sequence[str] = (),
    names: Sequence[str] = (),
    tags: Sequence[str] = (),
    baseline: File | None = None,
    scheduler: str | None = None,
    resume: bool | None = None,
    traces: Literal["all", "failed"] | None = None,
    px4: File | None = None,
    wire: bool = False,
    gui: bool = False,
    observer: Observer | None = None,
) -> Results:
    """Fly scenarios, judge them, and leave a results folder with its report.

    Args:
        scenarios: Files and folders, or one scenario's keys. Default: the paper suite.
        backend: `embedded`, `px4` or `gazebo`.
        overrides: Values by dotted key, like {"wind.mean_mps": 3, "seed": 7}.
        jobs: Flights at once. Default: one for each core, or four of a program on the wall
            clock on `embedded`.
        out: Default: a new folder under `results/`.
        keywords, names, tags: Fly only the runs that match one of each kind given.
        baseline: Also fail runs that got worse than this file.
        scheduler: The address of a Dask cluster to fly on.
        resume: Keep the runs that `out` has finished. Default: if it was interrupted.
        traces: Whose to keep. Default: all, for up to 200 runs.
        px4: PX4's binary, build folder, source tree or install prefix.
        wire: On `embedded`, fly the onboard code as a process, over MAVLink.
        gui: On `gazebo`, watch in real time.
        observer: Told of notices and of each flight. Nothing is printed.

    Raises:
        InputError: With every mistake found, before anything is flown.
        SimulatorError: If the backend is missing. A failed expectation raises nothing.
    """
    runs = select(load(scenarios, overrides), *map(_listed, (keywords, names, tags)))
    options = BackendOptions(backend_named(backend), wire=wire, gui=gui, px4=_path(px4))
    batch = Batch.of(runs, options, _path(out), jobs, _path(baseline), scheduler, resume, traces)
    return replace(batch, hands_out_trials=True).fly(observer)


def load(scenarios: Scenarios = None, overrides: Mapping[str, Any] | None = None) -> list[Run]:
    """The runs that `run` would fly. Raises InputError with every mistake found."""
    values = _as_if_from_a_file(overrides or {})
    if isinstance(scenarios, Mapping):
        return runs_from_data(_as_if_from_a_file(scenarios), values)
    if scenarios is None or isinstance(scenarios, str | os.PathLike):
        return load_runs([shipped.PAPER_SUITE if scenarios is None else Path(scenarios)], values)
    return load_runs(map(Path, scenarios), values)


@dataclass(frozen=True)
class Batch:
    """Runs that are ready to fly: all that can be checked beforehand has been."""

    runs: Sequence[Run]
    options: BackendOptions
    out: Path
    jobs: int
    baseline: Baseline | None
    scheduler: str | None
    resume: bool
    traces: str | None
    hands_out_trials: bool = False
    """Whether the caller may read the trace of any flight of a case, and not only the report."""

    @classmethod
    def of(
        cls,
        runs: Sequence[Run],
        options: BackendOptions,
        out: Path | None,
        jobs: int | None,
        baseline: Path | None = None,
        scheduler: str | None = None,
        resume: bool | None = None,
        traces: str | None = None,
    ) -> Batch:
        """Takes the arguments of `run`, and fills in their defaults."""
        jobs = job_count(jobs, scheduler, options, runs)
        if traces not in (None, "all", "failed"):
            raise InputError(f"traces={traces!r}: write 'all' or 'failed'")
        saved = None
        if baseline:
            from esc_harness.runs.baseline import Baseline

            saved = Baseline.read(baseline)
            saved.require_overlap((run.case for run in runs), options.backend.value)
        if not scheduler:
            require_local_backend(options)
        resume = should_resume(resume, out, options.backend, store.was_interrupted)
        out = out or store.default_results_folder()
        return cls(runs, options, out, jobs, saved, scheduler, resume, traces)

    def fly(self, observer: Observer | None = None) -> Results:
        notices = [f"warning: {warning}" for run in self.runs for warning in run.warnings]
        least_flights = sum(len(CaseFlights(run).next_flights()) for run in self.runs)
        if too_many := self.traces is None and least_flights > _MAX_RUNS_WITH_ALL_TRACES:
            notices.append("Only runs that do not pass keep their traces; --traces all keeps all")
        for notice in dict.fromkeys(notices):
            if observer:
                observer.notice(notice)
        keep_traces = None
        if too_many or self.traces or self.hands_out_trials:
            keep_traces = not (too_many or self.traces == "failed")
        stages = [Stage(self.runs, self.options, self.baseline, keep_traces)]
        results = fly_stages(
            stages, self.out, self.jobs, observer, scheduler=self.scheduler, resume=self.resume
        )
        return Results(self.out, results)


def backend_named(name: str) -> Backend:
    try:
        return Backend(name)
    except ValueError:
        advice = suggestion(str(name), [backend.value for backend in Backend])
        raise InputError(f"backend={name!r} is not a choice; {advice}") from None


def _path(file: File | None) -> Path | None:
    return None if file is None else Path(file)


def _listed(words: Sequence[str]) -> Sequence[str]:
    return [words] if isinstance(words, str) else words


def _as_if_from_a_file(values: Mapping[str, Any]) -> dict[str, Any]:
    """Paths become text, numpy's numbers Python's, and arrays, ranges and tuples lists."""

    def plain(value: Any) -> Any:
        if isinstance(value, os.PathLike):
            return os.fspath(value)
        if isinstance(value, range):
            return list(value)
        if hasattr(value, "tolist"):
            return value.tolist()
        raise InputError(
            f"{value!r} cannot stand in a scenario; give numbers, text, lists or dicts"
        )

    return dict(json.loads(json.dumps(dict(values), default=plain)))


def select(
    runs: Sequence[Run],
    keywords: Sequence[str] = (),
    names: Sequence[str] = (),
    tags: Sequence[str] = (),
) -> list[Run]:
    """The runs that match one of each kind given.

    A choice that matches no run is an error: a mistyped one would quietly test less.
    """
    known_names = {run.name for run in runs}
    known_tags = sorted({tag for run in runs for tag in run.scenario.tags})
    problems = [
        f"-k {word}: no run has that in its name; `esc-harness check` lists the names"
        for word in keywords
        if not any(word.casefold() in name.casefold() for name in known_names)
    ]
    problems += [
        f"--name {name}: no run has that name; `esc-harness check` lists the names"
        for name in names
        if name not in known_names
    ]
    problems += [
        f"--tag {tag}: no run has that tag; "
        + (suggestion(tag, known_tags) if known_tags else "add `tags:` to the scenarios")
        for tag in tags
        if tag not in known_tags
    ]
    if problems:
        raise InputError(*problems)
    chosen = [
        run
        for run in runs
        if (not keywords or any(word.casefold() in run.name.casefold() for word in keywords))
        and (not names or run.name in names)
        and (not tags or set(tags) & set(run.scenario.tags))
    ]
    if not chosen:
        raise InputError("no run matches -k, --name and --tag together; leave one out")
    return chosen
