"""One exploration from end to end: look for defects and limits within the time, and report them."""

from __future__ import annotations

import hashlib
import json
import math
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping
from pathlib import Path
from typing import Any, Protocol

from esc_harness import api
from esc_harness.backends.embedded.refusals import require_searchable
from esc_harness.backends.options import Backend, BackendOptions
from esc_harness.batches.driver import drive, job_count, require_local_backend, workers_for
from esc_harness.batches.receipts import should_resume
from esc_harness.errors import InputError
from esc_harness.exploration import USUAL_MOST_DEFECTS
from esc_harness.exploration.answer import Exploration, counted, errors_of
from esc_harness.exploration.findings import (
    EVIDENCE_FOLDER,
    FINDINGS_FOLDER,
    confirm,
    write_findings,
)
from esc_harness.exploration.flights import Flight, Flights, Task
from esc_harness.exploration.hunt import Defect, Hunt
from esc_harness.exploration.influence import influences, vary_together
from esc_harness.exploration.limits import LimitSearch
from esc_harness.exploration.page import write_exploration_report
from esc_harness.exploration.subject import Subject, has_one_wind
from esc_harness.runs import store
from esc_harness.runs.fingerprint import run_fingerprint
from esc_harness.scenario.run import Run

USUAL_MINUTES = 5.0
JOURNAL_FOLDER = "journal"
_MOST_FLIGHTS_FOR_A_LIMIT = 100
_MOST_REFUSED, _LEAST_COMPLETED = 0.25, 0.25  # shares of the flights


class ExplorationObserver(Protocol):
    def notice(self, message: str) -> None: ...

    def explored(self, share: float, flights: int, defects: int) -> None:
        """After each flight, with the share of the work that is done."""


def explore(
    scenario: api.File | Mapping[str, Any],
    out: api.File | None = None,
    *,
    overrides: Mapping[str, Any] | None = None,
    vary: Mapping[str, str] | None = None,
    minutes: float | None = None,
    flights: int | None = None,
    limits: bool = True,
    most_defects: int = USUAL_MOST_DEFECTS,
    backend: str = "embedded",
    px4: api.File | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    resume: bool | None = None,
    observer: ExplorationObserver | None = None,
    clock: Callable[[], float] = time.monotonic,
) -> Exploration:
    """Fly a scenario through conditions that nobody listed, and find its defects and its limits.

    Args:
        scenario: A file, or the keys of one.
        out: Default: a new folder under `results/`.
        overrides: Values by dotted key.
        vary: A range by dotted key, as "LOW:HIGH", "LOW:HIGH:STEP" or "A,B,C".
            Default: what a field varies, faults included.
        minutes: The time to explore for. Default: 5, or no bound if `flights` is given.
        flights: Draw only this many conditions. Every machine then finds the same, as CI needs.
        limits: False looks for defects alone.
        most_defects: End once it has found this many.
        backend: `px4` or `gazebo` flies each finding there too. The search is always on `embedded`.
        resume: Go on from the flights that `out` has. Default: if it was interrupted.
        px4, jobs, scheduler: As for `esc_harness.run`.

    Raises:
        InputError: Before anything is flown.
        SimulatorError: If the backend is missing, or the scenario cannot be flown as it is.
    """
    started_s = clock()
    budget_s = _budget_s(minutes, flights)
    if most_defects < 1:
        raise InputError(f"--most-defects {most_defects}: give 1 or more")
    subject = Subject.of(_one_run(scenario, overrides), vary)
    confirming = BackendOptions(api.backend_named(backend), px4=Path(px4) if px4 else None)
    confirming_jobs = job_count(jobs, scheduler, confirming, [subject.run])
    jobs = job_count(jobs, scheduler, BackendOptions(), [subject.run])
    if not scheduler:
        require_local_backend(confirming)
    resume = should_resume(resume, Path(out) if out else None, Backend.EMBEDDED, was_interrupted)
    folder = Path(out) if out else store.default_results_folder()
    notice = observer.notice if observer else lambda _: None
    defects: list[Defect] = []

    def time_share() -> float:
        return (clock() - started_s) / budget_s

    def show() -> None:
        if observer:
            share = max(time_share(), hunt.examined / (len(hunt.listed) + (flights or 1e9)))
            observer.explored(min(share, 1.0), source.count, len(defects))

    with (
        store.claimed(folder),
        tempfile.TemporaryDirectory(prefix="esc-harness-") as scratch,
        workers_for(BackendOptions(), Path(scratch), jobs, scheduler) as workers,
    ):
        source = Flights(Path(scratch), _journal(folder, subject, resume), time_share, show)
        for text in _notices(subject, source.count, resume):
            notice(text)
        draws = range(sys.maxsize if flights is None else flights)
        hunt = Hunt(subject, source, defects, most_defects, draws)
        searches = [
            LimitSearch(hunt, factor, _MOST_FLIGHTS_FOR_A_LIMIT)
            for factor in subject.factors
            if limits and factor.has_limit
        ]
        together: list[Flight] = []

        def find_limits() -> Task[None]:
            for search in searches:
                yield from search.search()
            yield from vary_together(hunt, {s.factor.key: s.result for s in searches}, together)

        source.add(hunt.hunt(then=find_limits() if limits else None))
        drive(source, workers)

        findings = confirm(
            write_findings(defects, folder), folder, BackendOptions(), jobs, scheduler
        )
        if confirming.backend is not Backend.EMBEDDED:
            findings = confirm(findings, folder, confirming, confirming_jobs, scheduler)
        judged = [*(flight for search in searches for _, flight in search.flown), *together]
        what_matters, region = influences(subject.factors, judged)
        found = Exploration(
            name=subject.name,
            flights=source.count,
            findings=findings,
            pass_rate=subject.pass_rate,
            limits={search.factor.key: search.result for search in searches},
            what_matters=what_matters,
            region=region,
            beyond_the_vehicle=[json.dumps(f.conditions) for f in hunt.beyond_the_vehicle],
            errors=errors_of(source.flown),
            doubts=list(_doubts(hunt, source.landed.values())),
            notes=list(_notes(hunt, source.flown)),
            folder=folder,
        )
        write_exploration_report(found, [search.flown for search in searches])
        found.write()
    return found


def was_interrupted(out: Path) -> bool:
    return (out / JOURNAL_FOLDER).exists() and not (out / store.EXPLORE_FILE).exists()


def _budget_s(minutes: float | None, flights: int | None) -> float:
    if minutes is not None and not 0.0 < minutes < math.inf:
        raise InputError(f"--minutes {minutes:g}: give a time above 0")
    if flights is not None and flights < 0:
        raise InputError(f"--flights {flights}: give 0 or more")
    return 60.0 * (minutes or (USUAL_MINUTES if flights is None else math.inf))


def _one_run(scenario: api.File | Mapping[str, Any], overrides: Mapping[str, Any] | None) -> Run:
    if not isinstance(scenario, Mapping) and Path(scenario).is_dir():
        raise InputError(f"{scenario} is a folder; name the one scenario file to explore")
    run = api.load(scenario, overrides)[0]
    if swept := [key for key in run.swept if key != "seed"]:
        raise InputError(
            f"{run.place}: its sweep varies {swept[0]}, and explore starts from one flight; "
            f"fix that key with --set {swept[0]}=VALUE, and give its range with --vary"
        )
    if run.swept:
        run = api.load(scenario, {**(overrides or {}), "seed": run.scenario.seed})[0]
    require_searchable(run.scenario, "explore", run.place)
    return run


def _journal(out: Path, subject: Subject, resume: bool) -> Path:
    """Other keys, ranges or code make another one. Earlier results are set aside."""
    parts = run_fingerprint(subject.run, BackendOptions()), subject.factors
    digest = hashlib.sha256(ascii(parts).encode()).hexdigest()
    journal = out / JOURNAL_FOLDER / f"{digest[:12]}.jsonl"
    goes_on = resume and journal.exists()
    ours = (FINDINGS_FOLDER, EVIDENCE_FOLDER) * store.is_run_folder(journal.parent)
    store.set_earlier_results_aside(out, keep=[JOURNAL_FOLDER] * goes_on, also=ours)
    for name in (FINDINGS_FOLDER, EVIDENCE_FOLDER, *[JOURNAL_FOLDER] * (not goes_on)):
        if (out / name).exists():
            raise InputError(f"{out / name} is in the way, and not explore's; give another --out")
    if not goes_on:
        store.make_run_folder(out, JOURNAL_FOLDER)
    return journal


def _notices(subject: Subject, flown: int, resume: bool) -> Iterator[str]:
    yield from (f"warning: {warning}" for warning in subject.run.warnings)
    if resume:
        news = "the scenario, its ranges or the code have changed, so it starts again"
        yield f"Resuming: {counted(flown, 'flight')} so far" if flown else f"Not resuming: {news}"


def _doubts(hunt: Hunt, landed: Collection[Flight]) -> Iterator[str]:
    if not hunt.is_over and hunt.examined < len(hunt.listed):
        yield "the time ran out before each kind of fault had been flown"
    if hunt.unexplained:
        yield f"{counted(hunt.unexplained, 'flight')} crashed or tipped for no known cause"
    refusals = [flight.problem for flight in landed if flight.verdict == "refused"]
    if len(refusals) > _MOST_REFUSED * len(landed):
        yield f"{len(refusals)} more could not be flown ({refusals[0].splitlines()[0]})"
    endings = Counter(flight.outcome for flight in landed if flight.is_judged)
    if not hunt.is_over and endings["completed"] < _LEAST_COMPLETED * endings.total():
        ((ending, _),) = endings.most_common(1)
        yield f"most ended early, as '{ending}', and may have missed their faults"


def _notes(hunt: Hunt, flown: list[Flight]) -> Iterator[str]:
    if hunt.is_over:
        yield "It ended early, with as many defects as were asked for. There may be more."
    if hunt.subject.chosen_by_user:
        yield "Only the keys of --vary were varied: no fault was added."
    elif hunt.subject.scenario.path.is_route:
        yield "On a route, a fault is judged by the rules alone, not by the energy that it costs."
    elif hunt.lost_pct is None:
        yield "The scenario's own search has no result, so none was judged after a fault."
    else:
        yield f"After a fault, the search had to end within {hunt.lost_pct:g} % of the best cost."
    if not has_one_wind(hunt.subject.scenario):
        yield "The wind has no limit here, as an event of the scenario replaces it."
    if count := len(hunt.beyond_the_vehicle):
        yield f"In {counted(count, 'flight')} the wind or load was beyond the vehicle."
    if count := sum(flight.verdict == "no effect" for flight in flown):
        yield f"In {counted(count, 'flight')} a fault left no mark, so only the ending was judged."
